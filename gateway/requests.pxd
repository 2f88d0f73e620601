cimport cython

from ..session.market cimport Market
from ..session.orders cimport Request
from .fix.codec cimport Message, to_count

cdef dict _prices, _contexts

@cython.locals(request=Request)
cpdef Request read_request(str type, dict fields, Market market)

@cython.locals(order_type=str)
cdef read_terms(Request request, dict fields, Market market)

cpdef str maturity_symbol(str symbol, str month_year)
cpdef whole_number(str text)
cpdef price_of(str text)
cpdef str shared_context(str context)


@cython.final
cdef class RequestReader:
    cdef readonly object dictionary, echoed

    cpdef Request read(self, Message message, Market market)

    @cython.locals(context=str)
    cpdef str context(self, Message message, str symbol)
