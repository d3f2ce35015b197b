// The workings of the classes in driftzip/sharding.hpp, which says what each function does.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "codec/decode/unpacker.hpp"
#include "driftzip/sharding.hpp"
#include "format/block_writer.hpp"

namespace driftzip {

/// In version 1, each block is marked as independent.
class Joiner::Impl {
 public:
  /// `place` is as for BlockWriter.
  explicit Impl(Place place = {}) : start_(place) {}

  [[nodiscard]] std::string add(std::string_view archive, std::string_view original, bool last);

 private:
  [[nodiscard]] std::string add_block(Block block, std::string_view original, bool last);
  void check_settings(const Settings& settings);

  Place start_;
  std::optional<BlockWriter> writer_;
  std::optional<Settings> settings_;
};

class Splitter::Impl {
 public:
  explicit Impl(std::uint64_t done) : done_(done) {}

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

class Assembler::Impl {
 public:
  Impl(Options options, std::uint64_t done);

  [[nodiscard]] std::string add(std::string_view blocks, std::optional<std::string> decoded);

 private:
  Runtime runtime_;
  std::string output_;
  Unpacker unpacker_;
};

}  // namespace driftzip
