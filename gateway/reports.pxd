cimport cython

from ..session.orders cimport Order, Request
from ..session.verdicts cimport Verdict
from .fix.codec cimport as_text, text_field
from .fix.times cimport TimeWriter
from .ledger cimport Ledger
from .members cimport Member
from .primitives cimport new_sheet, put, put_field, put_line, put_number, put_number_field, take_text


@cython.final
cdef class Reporter:
    cdef readonly Ledger ledger
    cdef public long long now_ns
    cdef object sheet
    cdef TimeWriter clock
    cdef str exec_prefix
    cdef long long exec_count

    cpdef accepted(self, Member member, Verdict verdict)
    cpdef refused(self, Member member, Verdict verdict)
    cpdef order(self, Member member, Order order, str kind, str id, str orig_id, str more, bint solicited)
    cpdef execution(self, Member member, str context, str kind, str status, object reason, str fields, bint solicited)
    cdef str compose(self, str context, str kind, str status, object reason, str fields, bint is_42)


cpdef str status_of(Order order, str kind)
cdef put_outcome(object sheet, str kind, str status, object reason, bint is_42)
cdef put_standing(object sheet, Order order)
