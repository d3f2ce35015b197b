// One frame's blocks, coded on different machines. Each travels as an archive of its own. They
// still make one frame, so that a missing block or a cut between two shows.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "codec/decode/unpacker.hpp"
#include "format/block_writer.hpp"

namespace driftzip {

/// Joins archives of one block each into a frame whose blocks decode alone: in version 2, each is a
/// group.
class Joiner {
 public:
  /// Throws unless `archive` is of `original`, with the same settings as those before.
  [[nodiscard]] std::string add(std::string_view archive, std::string_view original, bool last);

 private:
  void check_settings(const Settings& settings);

  std::optional<Framing> framing_;
  std::optional<BlockWriter> writer_;
  std::optional<Settings> settings_;
};

struct Shard {
  std::string block;  ///< For Assembler::add.
  std::string
      archive;  ///< The same block on its own. Empty if it needs no model, or cannot stand alone.
};

/// Cuts any archive into its blocks.
class Splitter {
 public:
  [[nodiscard]] ArchiveReader& input() { return input_; }
  [[nodiscard]] std::optional<Shard> next();

 private:
  ArchiveReader input_;
  bool settings_seen_ = false;
};

/// Takes the shards back in order, checks what others decoded, and decodes the rest itself.
class Assembler {
 public:
  explicit Assembler(Options options);

  /// The block's checked bytes. `decoded` is what its archive decoded to, if it has one.
  [[nodiscard]] std::string add(std::string_view block, std::optional<std::string> decoded);

 private:
  Runtime runtime_;
  std::string output_;
  Unpacker unpacker_;
};

}  // namespace driftzip
