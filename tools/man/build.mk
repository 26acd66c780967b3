# The man pages of the library, made from the comments in its headers.

PUBLIC_HEADERS := include/mvstm.h include/mvstm/base.h \
                  $(filter-out %/base.h,$(sort $(wildcard include/mvstm/*.h)))

$(BUILD)/man/mvstm.7: tools/man/pages.awk $(PUBLIC_HEADERS)
	$(call step,MAN) rm -f $(@D)/*.3 && \
	    awk -v folder=$(@D) -v version=$(VERSION) -f $< $(PUBLIC_HEADERS)

all: $(BUILD)/man/mvstm.7
