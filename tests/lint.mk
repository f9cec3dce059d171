# make lint: format, static analysis, and the compilers as type checkers.

.PHONY: lint lint-format lint-tidy lint-scripts lint-types

in_project = $(shell find . -name '$(1)' -not -path './.git/*' -not -path './build/*' \
    -not -name buddy_allocator.c | sort)
FOR_AVR := ./tests/deep/avr_model.c
# The paths that the analyzer follows in one function. Its default takes five times as long.
SEARCH := -Xclang -analyzer-config -Xclang max-nodes=40000
STRICT := $(WARNINGS) -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wshadow -Werror -O2

lint: lint-format lint-tidy lint-scripts lint-types

lint-format:
	clang-format --dry-run -Werror $(call in_project,*.[ch]) $(call in_project,*.cpp)

# One file at a time: given several, clang-tidy 14 misjudges va_list in all but the first.
lint-tidy:
	printf '%s\n' $(filter-out $(FOR_AVR),$(call in_project,*.c)) | \
	    xargs -P 2 -I FILE clang-tidy --quiet FILE -- $(LANGUAGE) -fno-caret-diagnostics $(SEARCH)
	clang-tidy --quiet $(FOR_AVR) -- $(LANGUAGE) -fno-caret-diagnostics --target=avr -mmcu=atmega1284p \
	    -isystem /usr/lib/avr/include
	clang-tidy --quiet $(call in_project,*.cpp) -- -std=c++17 -I. -fno-caret-diagnostics

lint-scripts:
	shellcheck -x .ci/run $(call in_project,*.sh)
	for script in $(call in_project,*.py); do mypy --strict --cache-dir=$(BUILD)/mypy $$script || exit; done

lint-types:
	for compiler in gcc clang; do \
	    for source in $(filter-out ./tests/%,$(call in_project,*.c)) '-DLATENCY bench/patterns.c' \
	        buddy_allocator.c '-ffreestanding -DBUDDY_PLAIN_C $(CORE)' '-DBUDDY_ANNOTATE $(CORE)'; do \
	        $$compiler $(LANGUAGE) $(STRICT) -S -o /dev/null $$source || exit; \
	    done; \
	    for part in $(wildcard core/*.h core/*/*.h); do \
	        $$compiler -std=c11 $(STRICT) -Wno-unused-function -fsyntax-only -x c $$part || exit; \
	    done; \
	done
