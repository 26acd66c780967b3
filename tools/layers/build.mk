# `make check-layers` fails if the object files of a library use each other in a circle.

CHECKS += check-layers

.PHONY: check-layers
check-layers: $(RELEASE_OBJECTS) $(CHECKED_OBJECTS)
	@tools/layers/circles.sh $(RELEASE_OBJECTS)
	@tools/layers/circles.sh $(CHECKED_OBJECTS)
	@echo 'No object files of the libraries need each other in a circle.'
