# The Promela model: `make model` has Spin verify it, and refute it without each of several steps.

MODEL_STEPS := $(sort $(shell sed -n 's/^.if.* WITHOUT_//p; s/^.elif.* WITHOUT_//p' tests/model/engine.pml))
MODEL_REFUTATIONS := $(MODEL_STEPS:%=model-without-%)
.PHONY: model model-whole model-long $(MODEL_REFUTATIONS)

model: model-whole $(MODEL_REFUTATIONS)

model-whole:
	@tests/model/verify.sh $(BUILD)/model/whole

$(MODEL_REFUTATIONS): model-without-%:
	@tests/model/verify.sh $(BUILD)/model/$* $*

model-long:
	@COMMITS=4 tests/model/verify.sh $(BUILD)/model/long

soak: model-long
