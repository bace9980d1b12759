# Settings. Give them on the command line, or keep them in local.mk; docs/install.md has examples.
-include local.mk

BUILD ?= build
PREFIX ?= /usr/local
MPICC ?= mpicc
MPIRUN ?= mpirun
# Debian's Python modules belong to /usr/bin/python3, which may not be first on PATH.
PYTHON ?= $(if $(wildcard /etc/debian_version),/usr/bin/python3,python3)

# $(call succeeds,COMMAND): not empty if it does.
succeeds = $(shell $1 > /dev/null 2>&1 && echo yes)

# CC may be an MPI wrapper, such as Cray's cc, or a plain compiler for MPICC to call.
ifeq ($(origin CC),default)
  mpi_compiler := $(MPICC)
else ifneq ($(call succeeds,$(CC) -include mpi.h -S -o - -x c /dev/null),)
  mpi_compiler := $(CC)
else
  mpi_compiler := OMPI_CC="$(CC)" MPICH_CC="$(CC)" I_MPI_CC="$(CC)" $(MPICC)
endif
mpi_flags = $(shell $(mpi_compiler) -show 2> /dev/null)

# $(call accepted,FLAG): the flag, if the compiler takes it.
accepted = $(if $(call succeeds,$(mpi_compiler) -Werror $1 -S -o - -x c /dev/null),$1)

ifeq ($(origin ARCH),undefined)
  ARCH := $(or $(call accepted,-march=native),$(call accepted,-mcpu=native)) \
          $(call accepted,-mprefer-vector-width=512)
endif
# Without gcc's late search for common expressions, the unrolled kernels compile a third sooner.
OPTIMIZE ?= -O3 -g -fno-math-errno -ffp-contract=fast $(no_late_search)
no_late_search := $(call accepted,-fno-gcse) $(call accepted,-fno-gcse-after-reload)
OPENMP ?= -fopenmp

# At -O1, which -O and -Og mean too, clang 14 sums only one lane of an OpenMP simd reduction.
is_clang := $(call accepted,-Wpass-failed)
ifneq ($(is_clang),)
  override OPTIMIZE := $(foreach flag,$(OPTIMIZE),$(if $(filter -O -O1 -Og,$(flag)),-O2,$(flag)))
endif

# $(call include_flags,PREFIX) and $(call library_flags,PREFIX) of a library outside the system's.
include_flags = $(foreach folder,$(wildcard $(1:=/include) $(1:=/include/hypre)),-isystem $(folder))
library_flags = $(foreach folder,$(wildcard $(1:=/lib) $(1:=/lib64)),-L$(folder) -Wl,-rpath,$(folder))
prefixes := $(HYPRE_DIR) $(METIS_DIR) $(YAML_DIR) $(ZLIB_DIR) $(CMOCKA_DIR)

HYPRE_CFLAGS ?= $(if $(HYPRE_DIR),,-isystem /usr/include/hypre)
HYPRE_LIBS ?= -lHYPRE
METIS_LIBS ?= -lmetis

VERSION := $(shell sed -n 's/^.define HDGFLOW_VERSION "\(.*\)"/\1/p' include/hdgflow.h)

# clang warns of every simd loop that it leaves scalar.
warnings := -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wformat=2 -Wundef \
            -Wno-format-nonliteral $(if $(is_clang),-Wno-pass-failed) $(if $(WERROR),-Werror)
# Only gcc defines the macro by itself.
sanitizers := $(if $(SANITIZE),-fsanitize=$(SANITIZE) -fno-sanitize-recover=all \
                -fno-omit-frame-pointer $(if $(findstring address,$(SANITIZE)),-D__SANITIZE_ADDRESS__=1))
language := -std=c11 -D_GNU_SOURCE $(OPENMP) -Iinclude -Isrc -I. $(HYPRE_CFLAGS) \
            $(call include_flags,$(prefixes)) $(CPPFLAGS)
# The same objects go into the program and the shared library, with no loss of inlining.
position_independent := -fPIC $(call accepted,-fno-semantic-interposition)

compile := $(mpi_compiler) $(language) $(warnings) $(position_independent) $(OPTIMIZE) $(ARCH) \
           $(sanitizers) $(CFLAGS)
link := $(mpi_compiler) $(OPENMP) $(OPTIMIZE) $(ARCH) $(sanitizers) $(CFLAGS) $(LDFLAGS)
libraries := $(call library_flags,$(prefixes)) $(HYPRE_LIBS) $(METIS_LIBS) -lyaml -lz -lm $(LDLIBS)

# $(call say,VERB,FILE)COMMAND prints a short line in place of the command, unless V=1.
say = $(if $(V),,@printf '  %-6s %s\n' $1 $2; )
