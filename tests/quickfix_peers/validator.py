"""The child process of stock.py. For each line's list of messages it writes a dot for each, and dies at a bad one."""

import json
import os
import resource
import sys

import quickfix as fix

if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    dictionaries = {minor: fix.DataDictionary(f"{sys.argv[1]}/FIX4{minor}.xml") for minor in "24"}
    for line in sys.stdin:
        for text in json.loads(line):
            dictionary = dictionaries[text[len("8=FIX.4.")]]
            dictionary.validate(fix.Message(text, dictionary, True))
            os.write(1, b".")
        os.write(1, b"\n")
