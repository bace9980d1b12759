# Installation under DESTDIR and PREFIX, and the source tarball.
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share

tools := $(wildcard tools/hdgflow-*)
package := hdgflow-$(VERSION)

# The loader finds the shared library outside its own folders too.
comma := ,
run_path = $(if $(filter /usr,$(PREFIX)),,-Wl$(comma)-rpath$(comma)$${libdir})
fill_in = sed -e 's|@VERSION@|$(VERSION)|' -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' \
  -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' -e 's|@DATADIR@|$(DATADIR)|' -e 's|@RUN_PATH@|$(run_path)|' \
  -e 's|@MPI_CFLAGS@|$(filter -I%,$(mpi_flags))|' -e 's|@MPI_LIBS@|$(filter -L% -l%,$(mpi_flags))|' \
  -e 's|@PRIVATE_LIBS@|$(strip $(libraries) $(openmp_runtime))|'
# A static library built by clang needs clang's OpenMP runtime, whichever compiler links it.
openmp_runtime = $(or $(shell ldd $(shared_library) | awk '/lib[gi]?omp/ && !n++ { print $$3 }'),$(OPENMP))

.PHONY: install uninstall dist

install: all ## install under PREFIX (and DESTDIR)
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(INCLUDEDIR)" \
	  "$(DESTDIR)$(DATADIR)/man/man1" "$(DESTDIR)$(DATADIR)/hdgflow/hdgflow_plot" \
	  "$(DESTDIR)$(DATADIR)/hdgflow/hdgflow_deck"
	install -m 755 $(program) $(tools) "$(DESTDIR)$(BINDIR)"
	$(fill_in) tools/hdgflow-plot > "$(DESTDIR)$(BINDIR)/hdgflow-plot"
	install -m 644 tools/hdgflow_plot/*.py "$(DESTDIR)$(DATADIR)/hdgflow/hdgflow_plot"
	$(fill_in) tools/hdgflow-deck > "$(DESTDIR)$(BINDIR)/hdgflow-deck"
	install -m 644 tools/hdgflow_deck/*.py "$(DESTDIR)$(DATADIR)/hdgflow/hdgflow_deck"
	install -m 644 include/hdgflow.h "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(static_library) "$(DESTDIR)$(LIBDIR)"
	install -m 755 $(shared_library) "$(DESTDIR)$(LIBDIR)/libhdgflow.so.$(VERSION)"
	ln -sf libhdgflow.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/$(soname)"
	ln -sf $(soname) "$(DESTDIR)$(LIBDIR)/libhdgflow.so"
	umask 022 && $(fill_in) make/hdgflow.pc.in > "$(DESTDIR)$(LIBDIR)/pkgconfig/hdgflow.pc"
	umask 022 && $(fill_in) docs/hdgflow.1 > "$(DESTDIR)$(DATADIR)/man/man1/hdgflow.1"
	umask 022 && make/linked-files README.md LICENSE docs examples jobs | \
	  xargs -d '\n' cp --parents -t "$(DESTDIR)$(DATADIR)/hdgflow"
	chmod -R a+rX "$(DESTDIR)$(DATADIR)/hdgflow"

uninstall: ## remove what install put there
	rm -rf $(foreach name,hdgflow $(notdir $(tools)),"$(DESTDIR)$(BINDIR)/$(name)") \
	  $(foreach name,libhdgflow.a libhdgflow.so $(soname) libhdgflow.so.$(VERSION) \
	    pkgconfig/hdgflow.pc,"$(DESTDIR)$(LIBDIR)/$(name)") \
	  "$(DESTDIR)$(INCLUDEDIR)/hdgflow.h" "$(DESTDIR)$(DATADIR)/man/man1/hdgflow.1" \
	  "$(DESTDIR)$(DATADIR)/hdgflow"

# What git tracks or, without git, everything but what building and running leave behind.
list_files = $(if $(call succeeds,test -e .git && git status),git ls-files -z,find . \( -name .git \
  -o -path ./build -o -path './build-*' -o -path ./output -o -name local.mk -o -name __pycache__ \
  -o -name '.*_cache' \) -prune -o -type f -printf '%P\0')

dist: ## the source tarball, in the build folder
	@mkdir -p $(BUILD)
	@$(list_files) > $(BUILD)/dist-files
	$(call say,TAR,$(BUILD)/$(package).tar.gz)tar --null --files-from=$(BUILD)/dist-files \
	  --owner=0 --group=0 --transform='s|^|$(package)/|S' -czf $(BUILD)/$(package).tar.gz
