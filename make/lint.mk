# Formatting and static checks. FILES="..." narrows them to some files.
code_folders := include src partition tests examples harness bench results jobs tools make .ci
c_sources := $(call find,$(code_folders),%.c)
c_headers := $(call find,$(code_folders),%.h)

# $(call scripts,INTERPRETER): the files whose first line names it.
scripts = $(shell find bootstrap $(code_folders) -type f -size +0 -size -200k -exec \
            awk 'FNR == 1 && /^.!.*$1/ { print FILENAME } { nextfile }' {} + 2> /dev/null)
chosen = $(sort $(filter $(or $(FILES),%),$1))
c_files = $(call chosen,$(c_sources) $(c_headers))
python_files = $(call chosen,$(call find,$(code_folders),%.py) $(call scripts,python))
shell_files = $(call chosen,$(call find,$(code_folders),%.sh) $(call scripts,[/ ](ba)?sh))
typed_files = $(filter-out tests/%,$(python_files))

.PHONY: format lint lint-format lint-tidy lint-python lint-shell

format: ## lay out the C code
	@clang-format -i $(c_files)

lint: lint-format lint-python lint-shell lint-tidy ## clang-format, flake8, mypy, shellcheck, clang-tidy

lint-format:
	$(if $(c_files),$(call say,LINT,clang-format)clang-format --dry-run --Werror $(c_files))

lint-python:
	$(if $(python_files),$(call say,LINT,flake8)$(PYTHON) -m flake8 $(python_files))
	$(if $(typed_files),$(call say,LINT,mypy)$(PYTHON) -m mypy --no-error-summary $(typed_files))

lint-shell:
	$(if $(shell_files),$(call say,LINT,shellcheck)shellcheck --external-sources $(shell_files))

lint-tidy: $(patsubst %.c,$(BUILD)/%.tidy,$(call chosen,$(c_sources)))

mpi_includes = $(patsubst -I%,-isystem %,$(filter -I%,$(mpi_flags)))

# The paths that the analyzer follows in a function. Its own 225000 take minutes more.
ANALYZER_NODES ?= 30000

# A stamp for each clean file. Through the object it depends on the headers that the file includes.
$(BUILD)/%.tidy: $(BUILD)/%.o .clang-tidy
	$(call say,TIDY,$*.c)clang-tidy --quiet $*.c -- $(language) $(warnings) $(mpi_includes) \
	  -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES)
	@touch $@
