cimport cython

from ...session.orders cimport Request
from ...session.verdicts cimport Verdict
from ..fix.codec cimport as_text
from ..requests cimport price_of, shared_context

cpdef bytes pack_decision(Verdict verdict)

@cython.locals(fields=list, request=Request)
cpdef tuple unpack_decision(bytes payload)
