cimport cython

from ..session.core cimport Core
from ..session.orders cimport Account, Request
from ..session.verdicts cimport Verdict
from .journal.decisions cimport pack_decision
from .journal.store cimport MessageStore
from .journal.writer cimport Journal
from .primitives cimport new_sheet


@cython.final
cdef class Ledger:
    cdef readonly Core core
    cdef readonly Journal journal
    cdef readonly str instance
    cdef readonly dict participants, overrides, stores
    cdef readonly object routes, alerts, alert_count, sheet
    cdef public object settings, run
    cdef public dict decision_counts
    cdef public list decisions

    cpdef MessageStore store(self, str name)
    cpdef advance(self, long long market_ns)
    cpdef Verdict decide(self, Request request, Account account, bytes party)
    cdef next_number(self, str name)
