#include "engine/backend.hpp"

#include <ggml-backend.h>
#include <llama.h>

#include <array>
#include <cstdlib>
#include <mutex>
#include <optional>
#include <utility>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "engine/backend_files.hpp"
#include "platform/environment.hpp"

namespace driftzip {
namespace {

std::string& engine_errors() {
  thread_local std::string errors;
  return errors;
}

/// ggml keeps its back ends in lists that it does not guard.
std::shared_mutex registry_mutex;

std::string variant_of(Cpu cpu) {
  constexpr std::array kVariants = {"cpu", "cpu-sse42", "cpu-haswell", "cpu-skylakex"};
  return kVariants.at(static_cast<std::size_t>(cpu));
}

bool has_device(enum ggml_backend_dev_type type) {
  return ggml_backend_dev_by_type(type) != nullptr;
}

bool load_backend(std::string_view name) {
  const std::vector<std::filesystem::path> files = backend_files(name);
  return !files.empty() && ggml_backend_load(files[0].c_str()) != nullptr;
}

void load_cpu_backend(Cpu cpu) {
  if (cpu != Cpu::kAuto) {
    if (load_backend(variant_of(cpu))) return;
    throw Error(ErrorCode::kEngine, "this CPU or this build cannot run the " + cpu_name(cpu) +
                                        " variant of the engine; leave out --cpu");
  }
  if (has_device(GGML_BACKEND_DEVICE_TYPE_CPU)) return;  // The engine has it built in.
  load_backend("blas");
  if (load_backend("cpu")) return;
  throw Error(ErrorCode::kEngine, "no engine back end for this CPU in " +
                                      printable(engine_folder().string()) + "; reinstall driftzip");
}

void load_gpu_backends() {
  // The back ends take these requests only from the environment, when they open a device.
  for (const char* const name :
       {"GGML_VK_DISABLE_F16", "GGML_VK_DISABLE_COOPMAT", "GGML_VK_DISABLE_COOPMAT2"}) {
    setenv(name, "1", 0);
  }
  setenv("GGML_CUDA_CUBLAS_COMPUTE_TYPE", "f32", 0);
  for (const char* const name : {"cann", "cuda", "hip", "sycl", "vulkan", "opencl", "musa"}) {
    load_backend(name);
  }
  if (const std::string other = environment("GGML_BACKEND_PATH"); !other.empty()) {
    ggml_backend_load(other.c_str());
  }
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
    load_cpu_backend(cpu);
    llama_backend_init();
    started = cpu;
  } else if (cpu != Cpu::kAuto && cpu != *started) {
    throw Error(ErrorCode::kInvalidOption, "this process already runs the engine's '" +
                                               cpu_name(*started) +
                                               "' CPU variant; use a new process for another");
  }
}

void start_gpus() {
  static std::once_flag once;
  std::call_once(once, [] {
    const std::scoped_lock lock(registry_mutex);
    load_gpu_backends();
  });
  if (llama_supports_gpu_offload()) return;
  throw Error(ErrorCode::kEngine,
              "no GPU was found; leave out --gpu-layers, or check that this driftzip was built "
              "with a back end for the GPU and that its driver is installed");
}

std::shared_lock<std::shared_mutex> hold_backends() { return std::shared_lock(registry_mutex); }

bool has_accelerator() { return has_device(GGML_BACKEND_DEVICE_TYPE_ACCEL); }

std::string take_engine_errors() {
  std::string errors = std::exchange(engine_errors(), {});
  errors.erase(errors.find_last_not_of('\n') + 1);
  return errors.empty() ? "no reason given" : printable(errors);
}

std::vector<Cpu> runnable_cpus() {
  std::vector<Cpu> cpus = {Cpu::kSse42, Cpu::kAvx2, Cpu::kAvx512};
  std::erase_if(cpus, [](Cpu cpu) { return backend_files(variant_of(cpu)).empty(); });
  return cpus;
}

std::string cpu_name(Cpu cpu) {
  constexpr std::array<const char*, 4> kNames = {"auto", "sse42", "avx2", "avx512"};
  return kNames.at(static_cast<std::size_t>(cpu));
}

std::string engine_version() { return std::string(ggml_version()) + "+" + ggml_commit(); }

}  // namespace driftzip
