# The Python package, ready to import from $(BUILD)/python. Building it takes no Python.
python_package := $(BUILD)/python/hdgflow
python_modules := $(patsubst tools/hdgflow/%,$(python_package)/%,$(wildcard tools/hdgflow/*.py) \
                    tools/hdgflow/py.typed)

.PHONY: python

python: $(python_modules) $(python_package)/libbinding.so ## the Python package alone

$(python_package)/%: tools/hdgflow/% include/hdgflow.h
	@mkdir -p $(@D)
	@sed 's|@VERSION@|$(VERSION)|' $< > $@

# It starts MPI and chooses its threads as the program does.
$(python_package)/libbinding.so: $(call objects,$(binding_sources) src/cli/launch.c $(library_sources)) \
                                 make/exports.map
	@mkdir -p $(@D)
	$(call say,LD,$@)$(link) -shared -Wl,--version-script=make/exports.map $(filter %.o,$^) \
	  $(libraries) -ldl -o $@
