// One frame's groups, coded on different machines. Each travels as an archive of its own. They
// still make one frame, so that a missing group or a cut between two shows.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "codec/decode/unpacker.hpp"
#include "format/block_writer.hpp"

namespace driftzip {

/// Joins archives into a frame in which each is a group. Version 1 has none, so there each must be
/// one block, which is marked as independent.
class Joiner {
 public:
  /// `place` is as for BlockWriter.
  explicit Joiner(Place place = {}) : start_(place) {}

  /// Throws unless `archive` is of `original`, with the same settings as those before.
  [[nodiscard]] std::string add(std::string_view archive, std::string_view original, bool last);

 private:
  [[nodiscard]] std::string add_block(Block block, std::string_view original, bool last);
  void check_settings(const Settings& settings);

  Place start_;
  std::optional<BlockWriter> writer_;
  std::optional<Settings> settings_;
};

struct Shard {
  std::string blocks;  ///< For Assembler::add.
  /// The same blocks on their own. Empty if they need no model, or cannot stand alone.
  std::string archive;
};

/// Cuts any archive into its groups, and a version 1 frame into its blocks.
class Splitter {
 public:
  /// A group that ends within the first `done` bytes of the original gets no archive.
  explicit Splitter(std::uint64_t done = 0) : done_(done) {}

  [[nodiscard]] ArchiveReader& input() { return input_; }
  [[nodiscard]] std::optional<Shard> next();

 private:
  std::uint64_t done_;
  ArchiveReader input_;
  std::uint64_t offset_ = 0;  ///< In the original.
  bool settings_seen_ = false;
  std::string written_;  ///< The shard's blocks so far, as in the archive.
  std::vector<Block> blocks_;
};

/// Takes the shards back in order, checks what others decoded, and decodes the rest itself.
class Assembler {
 public:
  /// It leaves out the first `done` bytes of the original.
  explicit Assembler(Options options, std::uint64_t done = 0);

  /// The shard's checked bytes. `decoded` is what its archive decoded to, if it has one.
  [[nodiscard]] std::string add(std::string_view blocks, std::optional<std::string> decoded);

 private:
  Runtime runtime_;
  std::string output_;
  Unpacker unpacker_;
};

}  // namespace driftzip
