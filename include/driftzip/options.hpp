#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>

namespace driftzip {
inline namespace abi3 {  // See version.h.

enum class Coder { kRace, kBucket, kPmatic, kArithmetic };

/// How a quantized model runs. kAuto expands it to floats where they fit in memory; when
/// decoding, it follows the archive.
enum class Weights { kAuto, kFloat, kNative };

enum class Cpu { kAuto, kSse42, kAvx2, kAvx512 };
enum class Precision { kAuto, kF16, kF32 };

/// What runs the model: driftzip's own forward pass, or llama.cpp. kAuto takes our own where it
/// supports the model and no other field of the Setup asks for llama.cpp's kernels.
enum class ForwardPass { kAuto, kOwn, kLlama };

/// How the model runs on this machine. None of it is stored: the two sides may differ in all.
struct Setup {
  int threads = 0;                          ///< 0: every core that the process may use.
  Cpu cpu = Cpu::kAuto;                     ///< The first model loaded fixes this for the process.
  int batch = 0;                            ///< Most tokens in one engine call. 0: automatic.
  std::optional<bool> flash_attention;      ///< Unset: driftzip's own kernels, where they apply.
  Precision cache_type = Precision::kAuto;  ///< Of the attention cache.
  Precision precision = Precision::kAuto;   ///< Of float weights.
  int gpu_layers = 0;
  ForwardPass engine = ForwardPass::kAuto;

  bool operator==(const Setup&) const = default;
};

struct Progress {
  enum class Stage { kDownload, kCode };
  Stage stage = Stage::kCode;
  /// Bytes so far: of the download, or of the call's input.
  std::uint64_t done = 0;
  /// The size of a download, or 0.
  std::uint64_t total = 0;
  bool converting = false;  ///< With kDownload: the bytes are those of a model being converted.
};

/// Some of the original's bytes.
struct Range {
  static constexpr std::uint64_t kToTheEnd = std::numeric_limits<std::uint64_t>::max();

  std::uint64_t start = 0;
  std::uint64_t length = kToTheEnd;

  bool operator==(const Range&) const = default;
};

inline constexpr int kDefaultLevel = 5;
inline constexpr std::size_t kMaxPrimeBytes = std::size_t{1} << 20;
inline constexpr std::uint64_t kDefaultMemory = std::uint64_t{1536} << 20;

struct Options {
  /// A preset, a GGUF path, a checkpoint's folder, "hf:ORG/REPO[/FILE][@REVISION]", "cm" for the
  /// context model alone, or "none" for zstd alone.
  /// Empty: compress with $DRIFTZIP_MODEL or smollm2-135m, and decompress with the preset that the
  /// archive names.
  std::string model;
  Coder coder = Coder::kRace;
  /// The drift to tolerate, in nats. Unset: 0.1, or more where this setup is itself inexact.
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
  std::function<bool()> cancelled;  ///< Polled between model steps.
  /// One line for each repair, and for each block that the model did not code.
  std::function<void(std::string_view)> notice;
  /// One line for each thing that a user should know, such as a less exact way to run the model.
  std::function<void(std::string_view)> warning;

  /// The most memory that decoding may take, in bytes, the model's weights included. An archive
  /// that needs more fails with kLimit before the model loads. Unset: kDefaultMemory, and the
  /// weights.
  std::optional<std::uint64_t> memory;

  /// The version of the format to write: 3, or 2 or 1 for readers that have only that release.
  /// Version 1 and bare messages keep release 1's defaults: gpt2, and a margin of 0.25.
  int format = 3;

  /// One message with no frame, for links that count bytes. Its settings are fixed, and both sides
  /// must give the same `model`, `prime` and `check`. $DRIFTZIP_MODEL does not apply.
  bool message = false;
  /// With `message`: each line of text is a message, written as one line of base64. Decoding skips
  /// a bad line, tells `warning` of it, and fails with kDamaged only at the end.
  bool lines = false;
  /// With `message`: the bits of its check, from 0 to 32. Unset: 10.
  std::optional<int> check;

  /// The bytes of the original in each group, which decodes alone. 0: by the work in it.
  std::uint64_t group = 0;
  /// Decoding gives only these bytes, or fewer if the original ends first, and runs the model only
  /// for the groups that hold them. A start beyond the end is kInvalidOption.
  Range range;
  /// Decoding goes on after damage, and leaves out what is lost. It then fails with kDamaged at the
  /// end, with the lost ranges in the message.
  bool recover = false;

  /// Sets an option from text, by its name on the command line: `set("margin", "0.4")`. Switches
  /// take "on" or "off". Throws kInvalidOption.
  void set(std::string_view name, std::string_view value);
};

}  // namespace abi3
}  // namespace driftzip
