"""Usage: model_server.py MODEL PORT. Serves a GGUF model with llama.cpp on loopback."""

import signal
import sys

import xllamacpp  # type: ignore[import-untyped,unused-ignore]

settings = xllamacpp.CommonParams()
settings.model.path = sys.argv[1]
settings.port = int(sys.argv[2])
settings.hostnames = ["127.0.0.1"]
settings.n_ctx = 8192
settings.use_jinja = True

# It serves on threads of its own for as long as this name holds it.
server = xllamacpp.Server(settings)
signal.pause()
