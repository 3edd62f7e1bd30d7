"""A WebSocket peer on Python's websockets: `serve PORT`, or `call URL`, which prints what it saw as JSON."""
import asyncio
import json
import sys

import websockets


async def echo(peer, *_path):
    await peer.send("welcome")
    async for message in peer:
        if message == "leave":
            await peer.close(4000, "as asked")
        elif message == "ping me":
            await (await peer.ping(b"anyone?"))
            await peer.send(["pong ", "in ", "pieces"])
        else:
            await peer.send(message)


async def serve(port):
    async with websockets.serve(echo, "127.0.0.1", int(port), subprotocols=["chat.v2"]):
        await asyncio.Future()


async def call(url):
    async with websockets.connect(url, subprotocols=["chat.v1", "chat.v2"]) as peer:
        echoed = []
        for message in ["çay", bytes(range(256)) * 1000]:
            await peer.send(message)
            echoed.append(await peer.recv() == message)
        await peer.send(["in ", "pieces"])
        joined = await peer.recv()
        await (await peer.ping(b"anyone?"))
        await peer.close(4001, "done")
    extensions = [extension.name for extension in peer.extensions]
    print(json.dumps({"protocol": peer.subprotocol, "extensions": extensions, "echoed": echoed, "joined": joined}))


asyncio.run({"serve": serve, "call": call}[sys.argv[1]](sys.argv[2]))
