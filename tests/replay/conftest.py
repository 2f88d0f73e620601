from tests.clearing import commands

curbgate = commands.curbgate
