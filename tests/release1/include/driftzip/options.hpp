#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace driftzip {

enum class Coder { kRace, kBucket, kPmatic, kArithmetic };

/// How a quantized model runs. kAuto expands it to floats where they fit in memory; when
/// decoding, it follows the archive.
enum class Weights { kAuto, kFloat, kNative };

enum class Cpu { kAuto, kSse42, kAvx2, kAvx512 };
enum class Precision { kAuto, kF16, kF32 };

/// How the model runs on this machine. None of it is stored: the two sides may differ in all.
struct Setup {
  int threads = 0;                          ///< 0: every core that the process may use.
  Cpu cpu = Cpu::kAuto;                     ///< The first model loaded fixes this for the process.
  int batch = 0;                            ///< Most tokens in one engine call. 0: automatic.
  std::optional<bool> flash_attention;      ///< Unset: driftzip's own kernels, where they apply.
  Precision cache_type = Precision::kAuto;  ///< Of the attention cache.
  Precision precision = Precision::kAuto;   ///< Of float weights.
  int gpu_layers = 0;
};

struct Progress {
  enum class Stage { kDownload, kCode };
  Stage stage = Stage::kCode;
  /// Bytes so far: of the download, or of the call's input.
  std::uint64_t done = 0;
  /// The size of a download, or 0.
  std::uint64_t total = 0;
};

inline constexpr int kDefaultLevel = 5;

struct Options {
  /// A preset, a GGUF path, "hf:ORG/REPO/FILE" or "none". Empty: compress with $DRIFTZIP_MODEL or
  /// gpt2, and decompress with the preset that the archive names.
  std::string model;
  Coder coder = Coder::kRace;
  /// The drift to tolerate, in nats. Unset: 0.25, or more with native quantized weights.
  std::optional<double> margin;
  Weights weights = Weights::kAuto;
  int level = kDefaultLevel;  ///< 1 (fastest) to 9 (smallest).
  int lanes = 0;              ///< Stretches of a block that decode together. 0: by size.
  bool mix = true;            ///< False turns off text transforms and mixing.
  std::string prime;          ///< Text that both sides read first.

  /// For Coder::kBucket: "paper", "geometric:RATIO", "optimal[:ALPHA]" or "edges:P1,P2,...".
  std::string buckets = "paper";
  /// For Coder::kBucket: "unary", "huffman" (counts from the input) or "huffman:N1,N2,...".
  std::string bucket_code = "unary";
  std::uint32_t seed = 0;  ///< Of the longforms of Coder::kBucket and Coder::kPmatic.

  bool bare = false;    ///< Three bytes of framing. Both sides must use the same options.
  bool base64 = false;  ///< Write text. Decoding recognises it unasked.

  Setup setup;
  /// Extra model steps that repair may spend, per token. 0 turns repair off.
  double repair_budget = 16;
  std::uint64_t max_output = std::numeric_limits<std::uint64_t>::max();

  // The callbacks run on the calling thread, and must not call back into the library.
  std::function<void(const Progress&)> progress;
  std::function<bool()> cancelled;               ///< Polled between model steps.
  std::function<void(std::string_view)> notice;  ///< One line for each repair.

  /// Sets an option from text, by its name on the command line: `set("margin", "0.4")`. Switches
  /// take "on" or "off". Throws kInvalidOption.
  void set(std::string_view name, std::string_view value);
};

}  // namespace driftzip
