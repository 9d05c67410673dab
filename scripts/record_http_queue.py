"""Measure a real queue: a one-worker HTTP server on 127.0.0.1, offered Poisson requests at several loads.

    uv run scripts/record_http_queue.py recording.csv [--requests 1500] [--loads 0.3 0.5 0.7 0.85]

The script starts the server itself, in a second process, and talks to nothing else. Each request has it
compress a text: usually a small one, sometimes a large one. Requests that find it busy wait in the kernel's
listen queue. The client never waits for an answer before it sends the next request.

One row a request, with times in seconds from the start of its level, on the machine's monotonic clock:
`arrival` just before the client connects, `start` just before the server accepts, `finish` once it has hung
up. `level` is the load aimed at, from a short calibration; the load that came about will differ.
"""

import argparse
import csv
import multiprocessing
import random
import select
import socket
import time
import zlib
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

HOST = "127.0.0.1"
LARGEST = 600_000  # bytes
CALIBRATION = 100  # requests, sent one at a time
MAX_SECONDS = 600  # for the whole schedule
MAX_OUTSTANDING = 120  # below the smallest common limit on a listen queue, 128
PATIENCE = 20  # seconds without progress, after which either side gives up


class Handler(BaseHTTPRequestHandler):
    timeout = PATIENCE

    def do_GET(self):
        packed = zlib.compress(self.server.text[: int(self.path[1:])])
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"%d" % len(packed))

    def log_message(self, *_):
        pass


class Server(HTTPServer):
    request_queue_size = MAX_OUTSTANDING + 8

    def server_bind(self):
        self.socket.bind(self.server_address)  # HTTPServer would also look up the host's name


def serve(pipe, requests):
    """Answer so many requests, one at a time, and send back when each was started and finished."""
    rng = random.Random(0)
    words = [rng.randbytes(rng.randint(1, 5)).hex() for _ in range(2000)]
    with Server((HOST, 0), Handler) as server:
        server.text = " ".join(rng.choices(words, k=LARGEST // 3)).encode()
        pipe.send(server.socket.getsockname()[1])
        log = []
        while len(log) < requests and select.select([server], [], [], MAX_SECONDS)[0]:
            start = time.monotonic()
            server.handle_request()
            log.append((start, time.monotonic()))
    pipe.send(log)


def draw_size(rng):
    return rng.randint(200_000, LARGEST) if rng.random() < 0.15 else rng.randint(16_000, 48_000)


def send(port, size):
    connection = socket.create_connection((HOST, port), timeout=PATIENCE)
    connection.sendall(b"GET /%d HTTP/1.0\r\n\r\n" % size)
    return connection


def collect(connection):
    with connection, connection.makefile("rb") as answer:
        if not answer.read().startswith(b"HTTP/1.0 200"):
            raise RuntimeError("the server failed a request")


def offer(port, gaps, sizes):
    """Send requests on schedule, wait for the last answer, and return when the level began and each left."""
    began = due = time.monotonic()
    arrivals, outstanding = [], []
    for gap, size in zip(gaps, sizes, strict=True):
        due += gap
        time.sleep(max(due - time.monotonic(), 0))
        arrivals.append(time.monotonic())
        outstanding.append(send(port, size))
        # Answers come in order, so one is complete once the next has begun: reading it cannot block.
        while len(outstanding) > 1 and select.select([outstanding[1]], [], [], 0)[0]:
            collect(outstanding.pop(0))
        if len(outstanding) > MAX_OUTSTANDING:
            raise RuntimeError(f"over {MAX_OUTSTANDING} requests are waiting; choose lower loads")
    for connection in outstanding:
        collect(connection)
    return began, arrivals


def record(loads, requests, seed):
    """The rows of a recording."""
    rng = random.Random(seed)
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    server = context.Process(target=serve, args=(theirs, CALIBRATION + requests * len(loads)), daemon=True)
    server.start()
    theirs.close()
    try:
        port = ours.recv()
        # Evenly spaced quantiles of the sizes, so that the calibration has the right mix of work.
        typical = sorted(draw_size(rng) for _ in range(100 * CALIBRATION))[50::100]
        began = time.monotonic()
        for size in typical:
            collect(send(port, size))
        service = (time.monotonic() - began) / CALIBRATION
        if (seconds := sum(requests * service / load for load in loads)) > MAX_SECONDS:
            raise RuntimeError(f"this would take {seconds:.0f} s, above the limit of {MAX_SECONDS} s")
        sent = []
        for load in loads:
            gaps = [rng.expovariate(load / service) for _ in range(requests)]
            sizes = [draw_size(rng) for _ in range(requests)]
            began, arrivals = offer(port, gaps, sizes)
            sent += [(load, size, began, arrival) for size, arrival in zip(sizes, arrivals, strict=True)]
        served = ours.recv()[CALIBRATION:]
    finally:
        server.terminate()
        server.join()
    return [
        [load, size, *(f"{moment - began:.6f}" for moment in (arrival, *stamps))]
        for (load, size, began, arrival), stamps in zip(sent, served, strict=True)
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("output", type=Path, help="a new CSV file")
    parser.add_argument("--requests", type=int, default=1500, help="at each load")
    parser.add_argument("--loads", type=float, nargs="+", default=[0.3, 0.5, 0.7, 0.85])
    parser.add_argument("--seed", type=int, default=1, help="for the gaps and the sizes")
    options = parser.parse_args()
    if not 1 <= options.requests <= 20_000:
        parser.error("--requests must lie between 1 and 20,000")
    if not all(0.05 <= load <= 0.95 for load in options.loads):
        parser.error("--loads must lie between 0.05 and 0.95")
    try:
        file = options.output.open("x", newline="", encoding="utf-8")
    except OSError as error:
        parser.error(f"cannot create {options.output}: {error.strerror}")
    try:
        with file:
            rows = record(options.loads, options.requests, options.seed)
            csv.writer(file, lineterminator="\n").writerows(
                [["level", "bytes", "arrival", "start", "finish"], *rows]
            )
    except BaseException as error:
        options.output.unlink()  # the file that this run created, with no recording in it
        if isinstance(error, RuntimeError | OSError | EOFError):
            parser.exit(1, f"no recording: {str(error) or 'the server stopped'}\n")
        raise


if __name__ == "__main__":
    main()
