// What an archive says about itself. Nothing here needs a model.
//
// An archive is one or more frames, a frame is one or more groups, each of which decodes alone, and
// a group is one or more blocks.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "driftzip/error.hpp"
#include "driftzip/options.hpp"
#include "driftzip/source.hpp"

namespace driftzip {
inline namespace abi3 {  // See version.h.

/// The most bytes of the original that one block holds.
[[nodiscard]] std::uint64_t max_block_size();

/// The bytes of the original in each group that these options write. Groups that are sized by
/// their work have at least this many, but for the last. A version 1 frame is one
/// group, so its size is the largest number. Throws kInvalidOption.
[[nodiscard]] std::uint64_t group_size(const Options& options = {});

/// As --coder spells it.
[[nodiscard]] std::string_view name_of(Coder coder);

/// How a language model coded a group.
struct ModelSettings {
  std::string model;  ///< A preset's name, or "gguf:" and the start of the file's SHA-256.
  Coder coder = Coder::kRace;
  double margin = 0;                  ///< The drift that it tolerates, in nats.
  Weights weights = Weights::kFloat;  ///< Never kAuto.
  int window = 0;                     ///< The most tokens that the model sees at once.
  int overlap = 0;                    ///< The tokens of a window that the next one reads again.
  bool primed = false;                ///< Decoding needs Options::prime.
};

/// The sums over all the blocks of an archive.
struct Listing {
  int format = 0;  ///< The newest version of any frame.
  std::uint64_t original_bytes = 0;
  std::uint64_t payload_bytes = 0;  ///< The archive without its headers and checksums.
  std::uint64_t frames = 0;
  std::uint64_t groups = 0;
  std::uint64_t blocks = 0;
  std::uint64_t model_blocks = 0;  ///< Those that need a language model.
  std::uint64_t context_model_blocks = 0;
  std::uint64_t routed_blocks = 0;
  std::uint64_t gated_blocks = 0;         ///< Those that use the race coder's gate.
  std::uint64_t tokens = 0;               ///< That the language model coded.
  std::uint64_t lanes = 0;                ///< The most in any block.
  bool mixed = false;                     ///< Whether any block was written with Options::mix.
  bool primed = false;                    ///< Whether any block needs Options::prime.
  std::optional<ModelSettings> settings;  ///< Of the first block that needs a language model.
};

/// Reads the archive once, in order, and checks each block's CRC. With Options::base64 it finds an
/// archive inside other text, as decoding does. Throws as Scanner does.
[[nodiscard]] Listing list_archive(const ByteSource& archive, const Options& options = {});

/// What Progress::done will reach when `range` of the archive is decoded, so that a caller can show
/// the time left. 0 if the archive's faults hide that; decoding then reports them.
[[nodiscard]] std::uint64_t bytes_to_decode(const ByteSource& archive, Range range,
                                            const Options& options = {});

/// Whether the error says only that something else follows the archive. All of the archive has then
/// been decoded.
[[nodiscard]] bool is_only_trailing_data(const Error& error);

struct BlockInfo {
  /// What coded the block. A routed block is shared between the context model and a language model.
  enum class Kind { kStored, kZstd, kLanguageModel, kContextModel, kRouted };

  Kind kind = Kind::kStored;
  int format = 0;              ///< The version of its frame.
  std::uint64_t position = 0;  ///< The original bytes before it in its frame.
  std::uint64_t original_bytes = 0;
  std::uint64_t payload_bytes = 0;
  bool opens_frame = false;
  bool opens_group = false;  ///< Decoding can start here.
  bool ends_frame = false;
};

/// Walks through an archive's blocks as its bytes arrive, in constant memory.
class Scanner {
 public:
  /// Only `bare` and `base64` count, and mean what they do in decoding. Throws kInvalidOption for
  /// Options::message, since a message has no blocks.
  explicit Scanner(const Options& options = {});
  ~Scanner();
  Scanner(Scanner&& other) noexcept;
  Scanner& operator=(Scanner&& other) noexcept;

  /// Makes `next` go on after damage, at the next sound group. Call it before `feed`.
  void skip_damage();

  void feed(std::string_view bytes);
  /// Says that no more bytes will come.
  void close();

  /// The next block, whose CRC is right. Nullopt if more bytes are needed, or after `close` at the
  /// end. Throws kNotAnArchive, kTooNew, kDamaged or kTruncated.
  [[nodiscard]] std::optional<BlockInfo> next();

  /// After `skip_damage`: what was wrong before the last result of `next`, if anything. It is given
  /// only once.
  [[nodiscard]] std::optional<Error> take_damage();

  /// Where in the input the last block ended. Nullopt if the input is base64 or bare.
  [[nodiscard]] std::optional<std::uint64_t> offset() const;
  /// Whether the input so far ends with a whole frame.
  [[nodiscard]] bool at_frame_end() const;

  /// The bytes that would end the frame if they followed the last block, as when its writer was
  /// killed. Empty if that block ends the frame, or if the frame is of version 1, whose end holds a
  /// checksum of the whole original.
  [[nodiscard]] std::string frame_ending() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace abi3
}  // namespace driftzip
