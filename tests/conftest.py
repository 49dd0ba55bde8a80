import signal

# A shell starts its background jobs with Ctrl-C ignored, and their children inherit that. The tests
# of Ctrl-C would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)
