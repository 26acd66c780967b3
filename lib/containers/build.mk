# What the containers link with. xxHash is used from its header alone.

LIBRARY_LIBS += -lurcu-bp -ldl
