// Converts a model from the files that Hugging Face's `transformers` saves to one GGUF file.
// Archives name that file by its hash, so the same checkpoint must always give the same bytes.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "driftzip/options.hpp"

namespace driftzip {

struct Checkpoint {
  std::filesystem::path config;
  std::vector<std::filesystem::path> tokenizer;  ///< tokenizer.json, or vocab.json and merges.txt.
  std::vector<std::filesystem::path> weights;    ///< One safetensors file, or its shards.
  std::filesystem::path index;                   ///< Of the shards. Empty if there are none.

  [[nodiscard]] std::vector<std::filesystem::path> files() const;
};

/// Returns the path of the first of these files that the model has, or throws kMissingModel.
using FileFinder = std::function<std::filesystem::path(const std::vector<std::string>& names)>;

/// Asks for a model's files. One that cannot be converted is refused, with kEngine, before its
/// weights are asked for, as far as its config.json shows it.
Checkpoint find_checkpoint(const FileFinder& find);

/// Throws kMissingModel. `source` is the model as the user named it.
[[noreturn]] void throw_lacking(const std::string& source, const std::vector<std::string>& names);

/// What becomes of an output layer that is stored although config.json ties it to the embeddings.
enum class Conversion {
  kCurrent,   ///< It is kept if its values differ, as in `transformers`.
  kRelease2,  ///< Frozen: it is dropped. Archives name such files, and messages assume them.
};

/// Whether the checkpoint stores such a layer, so that the two conversions may differ. It reads
/// only headers.
bool has_spare_output_layer(const Checkpoint& checkpoint);

/// Throws kEngine, naming what it cannot convert, or kIo.
void convert_checkpoint(const Checkpoint& checkpoint, Conversion conversion,
                        const std::filesystem::path& out, const Options& options);

}  // namespace driftzip
