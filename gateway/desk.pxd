cimport cython

from ..session.core cimport Core
from ..session.orders cimport Request
from ..session.verdicts cimport Verdict
from .fix.codec cimport Message
from .ledger cimport Ledger
from .members cimport Member
from .reports cimport Reporter


@cython.final
cdef class Desk:
    cdef readonly Ledger ledger
    cdef readonly Reporter reporter
    cdef readonly dict members, handlers
    cdef public object forwarder

    @cython.locals(core=Core, request=Request, verdict=Verdict)
    cdef decide(self, Member member, Message message)

    cpdef handle(self, Member member, Message message)
