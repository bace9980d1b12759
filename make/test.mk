# Unit tests, system tests, sanitizers and fuzzing.
unit_sources := $(wildcard tests/unit/test_*.c)
unit_programs := $(unit_sources:%.c=$(BUILD)/%)
unit_runs := $(unit_sources:tests/unit/%.c=run-%)
unit_helpers := $(call objects,$(filter-out $(unit_sources),$(call find,tests/unit,%.c)))

fuzz_sources := $(wildcard tests/fuzz/fuzz_*.c)
fuzz_programs := $(fuzz_sources:%.c=$(BUILD)/%)
fuzz_runs := $(fuzz_sources:tests/fuzz/%.c=run-%)
fuzz_helpers := $(call objects,$(filter-out $(fuzz_sources),$(wildcard tests/fuzz/*.c)))
FUZZ_SECONDS ?= 60

# Lets Open MPI start more ranks than there are cores, quickly, in a container or as root.
test_environment := OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe \
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1 \
  OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none \
  OMPI_MCA_ess_singleton_isolated=1 OMP_NUM_THREADS=1 OMP_WAIT_POLICY=passive
run_test := $(test_environment) timeout 300

.PHONY: test test-unit test-system asan fuzz fuzz-runs $(unit_runs) $(fuzz_runs)

test: test-unit ## all tests
	@$(MAKE) --no-print-directory test-system

# One at a time, after all compiling: oversubscribed ranks crawl beside any other busy process.
test-unit: $(unit_programs) all examples ## the cmocka tests; run-test_NAME for one
	@$(MAKE) --jobs=1 --no-print-directory $(unit_runs)

# Two tests at a time, where pytest-xdist is installed.
PYTEST ?= $(if $(call succeeds,$(PYTHON) -c 'import xdist'),--numprocesses=2)

test-system: all examples ## pytest on the built program; PYTEST="..." for its options
	$(call say,TEST,tests/system)$(test_environment) $(PYTHON) -m pytest $(PYTEST) \
	  $(if $(SANITIZE),-m 'not scripts and not long')

# These tests watch the library's calls of some functions.
$(BUILD)/tests/unit/test_amg_mpi: private watched := HYPRE_BoomerAMGSetup HYPRE_BoomerAMGSolve
$(BUILD)/tests/unit/test_memory_mpi: private watched := hf_alloc hf_arena_free

$(unit_programs): %: %.o $(unit_helpers) $(runtime)
	$(call say,LD,$@)$(link) $^ $(watched:%=-Xlinker --wrap=%) $(libraries) -lcmocka -o $@

$(filter-out %_mpi,$(unit_runs)): run-%: $(BUILD)/tests/unit/%
	$(call say,TEST,$*)$(run_test) $<

# A sanitizer makes each run slow, so it gets one serial and one parallel layout.
unit_ranks := $(if $(SANITIZE),1 3,1 2 3 4)

$(filter %_mpi,$(unit_runs)): run-%: $(BUILD)/tests/unit/%
	@for ranks in $(unit_ranks); do \
	  echo "  TEST   $* on $$ranks"; $(run_test) $(MPIRUN) -n $$ranks $< < /dev/null || exit; \
	done

asan: ## the tests under AddressSanitizer and UBSan; GOAL=... for another target
	@$(MAKE) --no-print-directory BUILD=$(BUILD)/asan SANITIZE=address,undefined \
	  OPTIMIZE='-O1 -g1' $(or $(GOAL),test)

fuzz: ## each parser under libFuzzer for FUZZ_SECONDS; GOAL=run-fuzz_NAME for one
	@$(MAKE) --no-print-directory BUILD=$(BUILD)/fuzz CC=clang OPTIMIZE='-O2 -g' \
	  SANITIZE=fuzzer-no-link,address,undefined $(or $(GOAL),fuzz-runs)

fuzz-runs: $(fuzz_runs)

# The parsers link the solver but never run it, and instrumenting its kernels takes many minutes.
ifneq ($(findstring fuzzer,$(SANITIZE)),)
$(call objects,$(call find,src/space src/pressure src/transport src/subcells src/solve,%.c)): private compile += -O0 -g0 -fno-sanitize=all
endif

$(fuzz_programs): %: %.o $(fuzz_helpers) $(runtime)
	$(call say,LD,$@)$(link) -fsanitize=fuzzer $^ $(libraries) -o $@

# New inputs and crashes go into the build folder; the seeds in tests/fuzz/seeds/NAME are only read.
$(fuzz_runs): run-fuzz_%: $(BUILD)/tests/fuzz/fuzz_%
	@mkdir -p $<.corpus
	$(call say,FUZZ,$*)$(test_environment) $< -max_total_time=$(FUZZ_SECONDS) -timeout=10 \
	  -verbosity=0 -print_final_stats=1 -artifact_prefix=$<- \
	  $(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) $<.corpus $(wildcard tests/fuzz/seeds/$*)
