# `make help` lists the targets, make/config.mk the settings. Nothing here installs a package.
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.SUFFIXES:

include make/config.mk

# $(call find,FOLDERS,PATTERN): the matching files at any depth.
find = $(sort $(foreach entry,$(wildcard $(1:=/*)),$(call find,$(entry),$2) $(filter $2,$(entry))))
objects = $(1:%.c=$(BUILD)/%.o)

program_sources := $(call find,src/cli,%.c)
binding_sources := $(call find,src/python,%.c)
library_sources := $(filter-out $(program_sources) $(binding_sources),$(call find,src partition,%.c))
example_programs := $(patsubst %.c,$(BUILD)/%,$(call find,examples,%.c))

program := $(BUILD)/hdgflow
static_library := $(BUILD)/libhdgflow.a
shared_library := $(BUILD)/libhdgflow.so
soname := libhdgflow.so.$(firstword $(subst ., ,$(VERSION)))

.PHONY: all examples results bench info help clean FORCE

all: $(program) $(static_library) $(shared_library) python ## the program, both libraries and the Python package

examples: $(example_programs) ## the C programs in examples/

# Rewritten only when the settings change, so that a change of flags rebuilds everything.
$(BUILD)/settings: export settings = $(compile) $(link) $(libraries)
$(BUILD)/settings: FORCE
	@mkdir -p $(@D)
	@printf '%s\n' "$$settings" | cmp -s - $@ || printf '%s\n' "$$settings" > $@

$(BUILD)/%.o: %.c $(BUILD)/settings
	@mkdir -p $(@D)
	$(call say,CC,$<)$(compile) -MMD -MP -c $< -o $@

$(static_library): $(call objects,$(library_sources))
	$(call say,AR,$@)rm -f $@ && $(AR) rcs $@ $^

$(shared_library): $(call objects,$(library_sources)) make/exports.map
	$(call say,LD,$@)$(link) -shared -Wl,-soname,$(soname) -Wl,--version-script=make/exports.map \
	  $(filter %.o,$^) $(libraries) -o $@
	@ln -sf $(@F) $(@D)/$(soname)

# What every executable links after its own objects.
runtime := $(if $(SANITIZE),$(call objects,tests/sanitizer_options.c)) $(static_library)

$(program): $(call objects,$(program_sources)) $(runtime)
	$(call say,LD,$@)$(link) $^ $(libraries) -o $@

$(example_programs): %: %.o $(runtime)
	$(call say,LD,$@)$(link) $^ $(libraries) -o $@

export HDGFLOW_BUILD := $(abspath $(BUILD))

results: $(program) ## regenerate results/; STUDY=NAME for one study
	$(PYTHON) results/run.py $(STUDY)

bench: $(program) ## the benchmarks of docs/performance.md; BENCH="ROW... OPTION..." to choose
	$(PYTHON) -m bench $(BENCH)

info: ## the compiler, flags and folders in use
	@echo 'version    $(VERSION)'
	@echo "compiler   $$($(mpi_compiler) --version | head -n 1)"
	@echo 'compile    $(strip $(compile))'
	@echo 'link       $(strip $(link) $(libraries))'
	@echo 'python     $(PYTHON)'
	@echo 'build      $(BUILD)'
	@echo 'prefix     $(PREFIX)'

help: ## this list
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-14s %s\n", $$1, $$2 }' Makefile make/*.mk

clean: ## remove the build folder
	rm -rf $(BUILD)

include make/test.mk make/lint.mk make/install.mk make/python.mk
-include $(patsubst %.c,$(BUILD)/%.d,$(c_sources))
