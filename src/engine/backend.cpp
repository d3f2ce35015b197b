#include "engine/backend.hpp"

#include <dlfcn.h>
#include <ggml-backend.h>
#include <llama.h>

#include <array>
#include <filesystem>
#include <mutex>
#include <optional>
#include <utility>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"

namespace driftzip {
namespace {

namespace fs = std::filesystem;

std::string& engine_errors() {
  thread_local std::string errors;
  return errors;
}

/// The folder of ggml's base library, wherever that was installed.
fs::path engine_folder() {
  Dl_info info{};
  dladdr(reinterpret_cast<const void*>(ggml_version()), &info);
  return fs::absolute(info.dli_fname != nullptr ? info.dli_fname : ".").parent_path();
}

/// Where the back ends may lie, likeliest first. The engine's own search is of no use here, since
/// it also loads libraries from the current folder.
std::vector<fs::path> backend_folders() {
  const fs::path base = engine_folder();
  std::vector<fs::path> folders = {base};
#ifdef GGML_BACKEND_DIR
  folders.emplace_back(GGML_BACKEND_DIR);  // An installed ggml's CMake package defines this.
#endif
  // Debian's packages use the first two, and llama.cpp's own `cmake --install` the last.
  for (const char* const place : {"ggml/backends0", "ggml", "../bin"}) {
    folders.push_back(base / place);
  }
  return folders;
}

fs::path variant_path(Cpu cpu) {
  constexpr std::array<const char*, 4> kVariants = {"", "sse42", "haswell", "skylakex"};
  const std::string name =
      std::string("libggml-cpu-") + kVariants.at(static_cast<std::size_t>(cpu)) + ".so";
  for (const fs::path& folder : backend_folders()) {
    if (std::error_code error; fs::exists(folder / name, error)) return folder / name;
  }
  return engine_folder() / name;
}

bool can_run(Cpu cpu) {
  void* const library = dlopen(variant_path(cpu).c_str(), RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) return false;
  const auto score = reinterpret_cast<int (*)()>(dlsym(library, "ggml_backend_score"));
  const bool runs = score != nullptr && score() > 0;
  dlclose(library);
  return runs;
}

bool has_cpu_backend() { return ggml_backend_dev_by_type(GGML_BACKEND_DEVICE_TYPE_CPU) != nullptr; }

void load_backends(Cpu cpu) {
  if (cpu != Cpu::kAuto) {
    if (ggml_backend_load(variant_path(cpu).c_str()) != nullptr) return;
    throw Error(ErrorCode::kEngine, "this CPU or this build cannot run the " + cpu_name(cpu) +
                                        " variant of the engine; leave out --cpu");
  }
  for (const fs::path& folder : backend_folders()) {
    if (has_cpu_backend()) return;
    ggml_backend_load_all_from_path(folder.c_str());
  }
  if (has_cpu_backend()) return;
  throw Error(ErrorCode::kEngine, "no engine back end for this CPU in " +
                                      printable(engine_folder().string()) + "; reinstall driftzip");
}

}  // namespace

void capture_engine_log() {
  static std::once_flag once;
  std::call_once(once, [] {
    llama_log_set(
        [](ggml_log_level level, const char* text, void* /*data*/) {
          if (level == GGML_LOG_LEVEL_ERROR && engine_errors().empty()) engine_errors() = text;
        },
        nullptr);
  });
}

void start_backends(Cpu cpu) {
  static std::mutex mutex;
  static std::optional<Cpu> started;
  const std::scoped_lock lock(mutex);
  if (!started) {
    capture_engine_log();
    load_backends(cpu);
    llama_backend_init();
    started = cpu;
  } else if (cpu != Cpu::kAuto && cpu != *started) {
    throw Error(ErrorCode::kInvalidOption, "this process already runs the engine's '" +
                                               cpu_name(*started) +
                                               "' CPU variant; use a new process for another");
  }
}

std::string take_engine_errors() {
  std::string errors = std::exchange(engine_errors(), {});
  errors.erase(errors.find_last_not_of('\n') + 1);
  return errors.empty() ? "no reason given" : printable(errors);
}

std::vector<Cpu> runnable_cpus() {
  std::vector<Cpu> cpus = {Cpu::kSse42, Cpu::kAvx2, Cpu::kAvx512};
  std::erase_if(cpus, [](Cpu cpu) { return !can_run(cpu); });
  return cpus;
}

std::string cpu_name(Cpu cpu) {
  constexpr std::array<const char*, 4> kNames = {"auto", "sse42", "avx2", "avx512"};
  return kNames.at(static_cast<std::size_t>(cpu));
}

std::string engine_version() { return std::string(ggml_version()) + "+" + ggml_commit(); }

bool has_gpu() { return llama_supports_gpu_offload(); }

}  // namespace driftzip
