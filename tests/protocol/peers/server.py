"""A server on the official Python SDK, which speaks both eras. Usage: server.py [PORT]"""

import sys
from typing import Annotated

from mcp.server.mcpserver import Context, Elicit, MCPServer, Resolve
from pydantic import BaseModel

server = MCPServer(name="python-notebook", version="1.0.0")


class Word(BaseModel):
    word: str


def ask_for_word() -> Elicit[Word]:
    return Elicit("Say a word", Word)


@server.tool()
def echo(message: str) -> str:
    return message


@server.tool()
def elicit(answer: Annotated[Word, Resolve(ask_for_word)]) -> str:
    """Asks in whichever way the era allows."""
    return answer.word


@server.tool()
async def elicit_mid_call(ctx: Context) -> str:
    """Asks in the way that only the legacy era has."""
    return (await ctx.elicit("Say a word", Word)).data.word


if len(sys.argv) > 1:
    server.run(transport="streamable-http", port=int(sys.argv[1]))
else:
    server.run()
