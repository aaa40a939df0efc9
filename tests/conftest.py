import os

from bladerom.core.threads import thread_environment

# The tests run side by side, one to a core.
os.environ.update(thread_environment(1))
