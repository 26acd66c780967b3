# The Promela model: `make model` has Spin verify it, and refute it without each of several steps.

MODEL_STEPS := $(sort $(shell sed -n 's/^.if.* WITHOUT_//p; s/^.elif.* WITHOUT_//p' tests/model/engine.pml))
MODEL_REFUTATIONS := $(MODEL_STEPS:%=model-without-%)
.PHONY: model model-vars model-plain model-long $(MODEL_REFUTATIONS)

model: model-vars model-plain $(MODEL_REFUTATIONS)

model-vars model-plain: model-%:
	@tests/model/verify.sh $(BUILD)/model/$* $*

$(MODEL_REFUTATIONS): model-without-%:
	@tests/model/verify.sh $(BUILD)/model/$* $(if $(filter plain_%,$*),plain,vars) $*

model-long:
	@COMMITS=4 tests/model/verify.sh $(BUILD)/model/long-vars vars
	@COMMITS=4 tests/model/verify.sh $(BUILD)/model/long-plain plain

soak: model-long
