# `make check-layers` fails if the object files of a library use each other in a circle, or if
# a layer of the engine uses one above it. The layers the wrong way up show that this can fail.

CHECKS += check-layers

.PHONY: check-layers
check-layers: $(RELEASE_OBJECTS) $(CHECKED_OBJECTS)
	@tools/layers/circles.sh $(RELEASE_OBJECTS)
	@tools/layers/circles.sh $(CHECKED_OBJECTS)
	@tools/layers/order.sh lib $(ENGINE_FOLDERS)
	@! tools/layers/order.sh lib transaction snapshot 2>/dev/null
	@echo 'No object files of the libraries need each other in a circle.'
