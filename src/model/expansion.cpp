#include "model/expansion.hpp"

#include <ggml-cpp.h>

#include <fstream>
#include <vector>

#include "driftzip/error.hpp"
#include "model/backend.hpp"
#include "model/files.hpp"
#include "model/machine.hpp"
#include "text/utf8.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

/// A GGUF file's table of contents.
class Contents {
 public:
  explicit Contents(const fs::path& path) {
    capture_engine_log();
    take_engine_errors();
    ggml_context* shapes = nullptr;
    gguf.reset(gguf_init_from_file(path.c_str(), {.no_alloc = true, .ctx = &shapes}));
    shapes_.reset(shapes);
    if (!gguf) {
      throw Error(ErrorCode::kEngine, "the model " + printable(path.string()) +
                                          " is not a whole GGUF file (" + take_engine_errors() +
                                          "); give another, or delete it if it is cached");
    }
    for (std::int64_t i = 0; i < gguf_get_n_tensors(gguf.get()); ++i) {
      tensors.push_back(ggml_get_tensor(shapes, gguf_get_tensor_name(gguf.get(), i)));
    }
  }

  gguf_context_ptr gguf;
  std::vector<const ggml_tensor*> tensors;

 private:
  ggml_context_ptr shapes_;
};

bool needs_conversion(const ggml_tensor* tensor, ggml_type target) {
  return tensor->type != target && ggml_get_type_traits(tensor->type)->to_float != nullptr;
}

void write_converted(const ggml_tensor* tensor, const char* data, ggml_type target, NewFile& file) {
  const std::int64_t columns = tensor->ne[0];
  std::vector<float> values(columns);
  std::vector<ggml_fp16_t> halves(columns);
  for (std::int64_t row = 0; row < ggml_nrows(tensor); ++row) {
    ggml_get_type_traits(tensor->type)
        ->to_float(data + row * tensor->nb[1], values.data(), columns);
    if (target == GGML_TYPE_F16) ggml_fp32_to_fp16_row(values.data(), halves.data(), columns);
    const void* const out =
        target == GGML_TYPE_F16 ? static_cast<void*>(halves.data()) : values.data();
    file.write({static_cast<const char*>(out), ggml_row_size(target, columns)});
  }
}

/// Rewrites every tensor, where the engine's own quantizer leaves some as they are and cannot be
/// cancelled.
void expand(const fs::path& model, const Contents& contents, ggml_type target, const fs::path& out,
            const Options& options) {
  const gguf_context_ptr gguf(gguf_init_empty());
  gguf_set_kv(gguf.get(), contents.gguf.get());
  gguf_remove_key(gguf.get(), GGUF_KEY_GENERAL_ALIGNMENT);
  gguf_remove_key(gguf.get(), "general.file_type");
  for (const ggml_tensor* const tensor : contents.tensors) {
    gguf_add_tensor(gguf.get(), tensor);
    if (needs_conversion(tensor, target)) gguf_set_tensor_type(gguf.get(), tensor->name, target);
  }
  NewFile file(out);
  std::string header(gguf_get_meta_size(gguf.get()), '\0');
  gguf_get_meta_data(gguf.get(), header.data());
  file.write(header);

  const MappedFile source(model);
  const std::size_t alignment = gguf_get_alignment(gguf.get());
  for (std::int64_t i = 0; i < std::ssize(contents.tensors); ++i) {
    check_cancelled(options);
    const ggml_tensor* const tensor = contents.tensors[i];
    const std::size_t start =
        gguf_get_data_offset(contents.gguf.get()) + gguf_get_tensor_offset(contents.gguf.get(), i);
    if (start + ggml_nbytes(tensor) > source.bytes().size()) {
      throw Error(ErrorCode::kEngine,
                  "the model " + printable(model.string()) + " is cut short; fetch it again");
    }
    if (needs_conversion(tensor, target)) {
      write_converted(tensor, &source.bytes()[start], target, file);
    } else {
      file.write(source.bytes().substr(start, ggml_nbytes(tensor)));
    }
    const std::size_t size = gguf_get_tensor_size(gguf.get(), i);
    file.write(std::string((alignment - size % alignment) % alignment, '\0'));
  }
  file.close();
}

}  // namespace

RunnableFile runnable_file(const fs::path& model, Weights weights, const Options& options) {
  const Contents contents(model);
  const Precision precision = options.setup.precision;
  const ggml_type target = precision == Precision::kF32 ? GGML_TYPE_F32 : GGML_TYPE_F16;
  bool quantized = false;
  bool differs = false;
  std::uint64_t expanded_bytes = 0;
  for (const ggml_tensor* const tensor : contents.tensors) {
    quantized = quantized || ggml_is_quantized(tensor->type);
    differs = differs || needs_conversion(tensor, target);
    expanded_bytes += ggml_row_size(target, ggml_nelements(tensor));
  }
  const bool fits = expanded_bytes <= usable_memory() / 2;
  if (quantized && (weights == Weights::kNative || (weights == Weights::kAuto && !fits))) {
    return {model, true};
  }
  if (!quantized && (precision == Precision::kAuto || !differs)) return {model};

  const fs::path path =
      cache_folder() / "expanded" /
      (remembered_sha256(model, options).substr(0, 24) + "-" + ggml_type_name(target) + ".gguf");
  create_once(path, options,
              [&](const fs::path& partial) { expand(model, contents, target, partial, options); });
  return {path};
}

}  // namespace driftzip
