from .schedule cimport Schedule
from .statistics cimport Statistics


cdef class Instrument:
    cdef readonly str symbol, phase, unlisted, gap, unsettled
    cdef readonly tuple roots
    cdef readonly object tick, band
    cdef readonly Schedule schedule
    cdef readonly bint halted


cdef class Maturity(Instrument):
    cdef readonly object listing
    cdef readonly Statistics statistics
    cdef public object carried_settlement
    cdef readonly list strategies


cdef class Strategy(Instrument):
    cdef readonly list legs
    cdef readonly bint averaged, checked
