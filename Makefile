# A thin front for CMake and the scripts. Each target installs what it needs.

BUILD_CACHE := $(or $(DRIFTZIP_BUILD_CACHE),$(or $(XDG_CACHE_HOME),$(HOME)/.cache)/driftzip-build)
TOOLS := $(BUILD_CACHE)/venv
PYTHON := $(TOOLS)/bin/python
# A folder with fresh/, long/, wikipedia/, hamlet/ and standard/ in it. docs/paper.md says what they hold.
CORPUS ?= $(or $(DRIFTZIP_CORPUS),../shared/corpus)
PREFIX ?= /usr/local
NINJA := cmake --build build --parallel $(shell nproc)
CTEST := ctest --parallel $(shell nproc) --output-on-failure --test-dir

.PHONY: all developer tools demo test lint sanitize fuzz bench tradeoff messages sizes acceptance reproduce \
	portability rescue neon gpu-test web web-test dist dist-test install deb clean

all:
	@scripts/install-packages.sh build
	@cmake -S . -B build -G Ninja --log-level=WARNING $(CMAKE_FLAGS)
	@$(NINJA) --target installable

developer: tools
	@cmake -S . -B build -G Ninja --log-level=WARNING -DDRIFTZIP_DEVELOPER=ON $(CMAKE_FLAGS)
	@$(NINJA)

tools:
	@scripts/install-packages.sh build develop
	@cmp -s requirements-dev.txt $(TOOLS)/requirements-dev.txt || { \
	  python3 -m venv $(TOOLS) && $(PYTHON) -m pip install --quiet -r requirements-dev.txt && \
	  cp requirements-dev.txt $(TOOLS); }

demo: all
	@scripts/install-packages.sh demo
	@scripts/demo.sh build/bin/driftzip

test: developer
	$(CTEST) build
	$(PYTHON) -m pytest -q $(PYTEST_FLAGS)

lint: developer
	@scripts/install-packages.sh lint
	scripts/lint.sh $(TOOLS)

sanitize: tools
	@scripts/install-packages.sh lint
	@CC=clang CXX=clang++ cmake -S . -B build-sanitize -G Ninja --log-level=WARNING \
	  -DDRIFTZIP_DEVELOPER=ON -DDRIFTZIP_SANITIZE=ON -DDRIFTZIP_FUZZ=ON
	@cmake --build build-sanitize --parallel $(shell nproc) --target unit_tests fuzzers
	$(CTEST) build-sanitize

FUZZ_SECONDS ?= 600
fuzz: sanitize
	scripts/fuzz.sh build-sanitize $(FUZZ_SECONDS)

bench: developer
	@scripts/install-packages.sh bench
	$(PYTHON) bench/speed.py $(CORPUS) $(BENCH_FLAGS)
ifeq ($(BENCH_FLAGS),)
	$(PYTHON) bench/long_files.py $(CORPUS) context repeats routing
endif

tradeoff: developer
	@scripts/install-packages.sh bench
	$(PYTHON) bench/tradeoff.py $(CORPUS) build/tradeoff.svg

messages: developer
	$(PYTHON) -m pip install --quiet unishox2-py3==1.0.0
	$(PYTHON) bench/messages.py $(CORPUS)/messages/sms.txt $(BENCH_FLAGS)

sizes: developer
	@scripts/install-packages.sh bench
	$(PYTHON) bench/long_files.py $(CORPUS) sizes
	$(PYTHON) bench/sizes.py $(CORPUS)

acceptance: developer
	$(PYTHON) bench/acceptance.py $(CORPUS) $(CHECKS)

reproduce: developer
	DRIFTZIP_CORPUS=$(CORPUS) build/bin/driftzip-lab reproduce -o build/paper \
	  --quantized-model $$(scripts/fetch-test-model.sh)

portability: developer web
	@scripts/install-packages.sh lint vulkan browser portability
	scripts/build-variants.sh second clang aarch64 vulkan
	$(PYTHON) bench/portability.py $(CORPUS) $$(scripts/conda-tools.sh torch)/bin/python $(BENCH_FLAGS)

rescue:
	python3 bench/rescue.py $$(scripts/conda-tools.sh torch)/bin/python

gpu-test: developer
	@scripts/install-packages.sh vulkan
	scripts/build-variants.sh vulkan
	$(PYTHON) -m pytest -q tests/gpu $(PYTEST_FLAGS)

web:
	@scripts/install-packages.sh build
	@scripts/build-web.sh

web-test: developer web
	@scripts/install-packages.sh browser
	$(PYTHON) -m pytest -q tests/web $(PYTEST_FLAGS)

dist: tools
	@scripts/install-packages.sh dist
	$(PYTHON) scripts/make_dist.py

dist-test: developer dist
	$(PYTHON) -m pytest -q tests/downloads $(PYTEST_FLAGS)

neon:
	@scripts/install-packages.sh develop portability
	scripts/check-neon.sh

install: all
	cmake --install build --prefix "$(PREFIX)"
# The loader finds a library in the system's folders only through its cache.
ifeq ($(DESTDIR)$(filter-out /usr /usr/local,$(PREFIX:/=)),)
	-ldconfig
endif

deb: all
	@scripts/install-packages.sh develop
	cd build && cpack

clean:
	rm -rf build build-*
