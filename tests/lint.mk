# make lint: format, static analysis, and the compilers as type checkers.

.PHONY: lint lint-format lint-tidy lint-scripts lint-types

in_project = $(shell find . -name '$(1)' -not -path './.git/*' -not -path './build/*' \
    -not -name buddy_allocator.c | sort)
FOR_AVR := ./tests/deep/avr_model.c
FOR_PICOLIBC := ./ports/picolibc.c
FOR_ARM := ./ports/newlib.c ./ports/freertos.c ./bench/firmware.c ./examples/bare_metal/board.c \
    $(wildcard ./tests/ports/*.c)
FOR_ARM_CPP := ./examples/bare_metal/main.cpp ./tests/deep/newlib_calls.cpp
ON_ARM := -mthumb -mcpu=cortex-m4 -Iports -Itests/ports/freertos -DBUDDY_HEAP_SIZE=16384
# clang does not find newlib's headers by itself.
CLANG_ON_ARM = --target=arm-none-eabi $(ON_ARM) $(addprefix -isystem ,$(shell \
    arm-none-eabi-g++ $(ON_ARM) -E -v -x c++ /dev/null 2>&1 | sed -n '/gcc.*[0-9]\/include/d; s,^ \(/[^ ]*\)$$,\1,p'))
CLANG_ON_PICOLIBC = --target=arm-none-eabi $(ON_ARM) -isystem /usr/lib/picolibc/arm-none-eabi/include
# The paths that the analyzer follows in one function. Its default takes five times as long.
SEARCH := -Xclang -analyzer-config -Xclang max-nodes=40000
STRICT := $(WARNINGS) -Wconversion -Wstrict-prototypes -Wmissing-prototypes -Wshadow -Werror -O2

lint: lint-format lint-tidy lint-scripts lint-types

lint-format:
	clang-format --dry-run -Werror $(call in_project,*.[ch]) $(call in_project,*.cpp)

# One file at a time: given several, clang-tidy 14 misjudges va_list in all but the first.
lint-tidy:
	printf '%s\n' $(filter-out $(FOR_AVR) $(FOR_ARM) $(FOR_PICOLIBC),$(call in_project,*.c)) | \
	    xargs -P 2 -I {} clang-tidy --quiet {} -- $(LANGUAGE) -fno-caret-diagnostics $(SEARCH)
	clang-tidy --quiet $(FOR_AVR) -- $(LANGUAGE) -fno-caret-diagnostics --target=avr -mmcu=atmega1284p \
	    -isystem /usr/lib/avr/include
	clang-tidy --quiet $(filter-out $(FOR_ARM_CPP),$(call in_project,*.cpp)) -- -std=c++17 -I. -Icourse -fno-caret-diagnostics
	clang-tidy --quiet $(FOR_ARM) -- -std=c11 -I. -fno-caret-diagnostics $(CLANG_ON_ARM) -DBUDDY_HEAP_LOG $(SEARCH)
	clang-tidy --quiet $(FOR_PICOLIBC) -- -std=c11 -I. -fno-caret-diagnostics $(CLANG_ON_PICOLIBC)
	clang-tidy --quiet $(FOR_ARM_CPP) -- -std=c++17 -I. -fno-caret-diagnostics $(CLANG_ON_ARM)

lint-scripts:
	shellcheck -x .ci/run checker/buddy-check $(call in_project,*.sh)
	for script in $(call in_project,*.py); do mypy --strict --cache-dir=$(BUILD)/mypy $$script || exit; done

lint-types:
	for compiler in gcc clang; do \
	    for source in $(filter-out ./tests/% $(FOR_ARM) $(FOR_PICOLIBC),$(call in_project,*.c)) '-DLATENCY bench/patterns.c' \
	        buddy_allocator.c '-ffreestanding -DBUDDY_PLAIN_C $(CORE)' '-DBUDDY_ANNOTATE $(CORE)'; do \
	        $$compiler $(LANGUAGE) $(STRICT) -S -o /dev/null $$source || exit; \
	    done; \
	    for part in $(wildcard core/*.h core/*/*.h); do \
	        $$compiler -std=c11 $(STRICT) -Wno-unused-function -fsyntax-only -x c $$part || exit; \
	    done; \
	done
	for compiler in 'arm-none-eabi-gcc $(ON_ARM)' 'clang $(CLANG_ON_ARM)'; do \
	    for source in $(filter-out ./tests/%,$(FOR_ARM)) '-DBUDDY_HEAP_LOG ports/newlib.c' \
	        $(foreach fit,PACKED POWER_OF_TWO,'$(CORE) -DBUDDY_FIXED_FIT=BUDDY_FIT_$(fit) \
	        -DBUDDY_FIXED_MERGE=BUDDY_MERGE_EAGER'); do \
	        $$compiler -std=c11 -I. $(STRICT) -S -o /dev/null $$source || exit; \
	    done; \
	done
	for compiler in 'arm-none-eabi-gcc $(ON_ARM) --specs=picolibc.specs' 'clang $(CLANG_ON_PICOLIBC)'; do \
	    $$compiler -std=c11 -I. $(STRICT) -DBUDDY_HEAP_LOG -S -o /dev/null $(FOR_PICOLIBC) || exit; \
	done
