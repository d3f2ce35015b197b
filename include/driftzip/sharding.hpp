// One frame's groups, coded on different machines. Each travels as an archive of its own. They
// still make one frame, so that a missing group or a cut between two shows.
//
// To compress, cut the original into pieces of at most group_size() bytes, compress each anywhere,
// and give the archives to a Joiner. To decompress, a Splitter cuts the archive into shards, which
// decode anywhere, and an Assembler checks the results.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "driftzip/options.hpp"

namespace driftzip {
inline namespace abi3 {  // See version.h.

/// Joins archives into a frame in which each is a group. Version 1 has no groups, so there each
/// must be one block.
class Joiner {
 public:
  Joiner();
  ~Joiner();
  Joiner(Joiner&& other) noexcept;
  Joiner& operator=(Joiner&& other) noexcept;

  /// The frame's next bytes. `last` ends the frame. Throws kDamaged unless `archive` is of
  /// `original`, or kWrongModel unless it has the model of those before.
  [[nodiscard]] std::string add(std::string_view archive, std::string_view original, bool last);

 private:
  friend class Resumption;
  class Impl;
  std::unique_ptr<Impl> impl_;
};

struct Shard {
  std::string blocks;  ///< For Assembler::add.
  /// The same blocks as an archive of their own. Empty if they need no model, or cannot stand
  /// alone.
  std::string archive;
};

/// Cuts any archive into its groups, and a version 1 frame into its blocks.
class Splitter {
 public:
  /// A group that ends within the first `done` bytes of the original gets no archive.
  explicit Splitter(std::uint64_t done = 0);
  ~Splitter();
  Splitter(Splitter&& other) noexcept;
  Splitter& operator=(Splitter&& other) noexcept;

  void feed(std::string_view bytes);
  /// Says that no more bytes will come.
  void close();
  /// Nullopt if more bytes are needed, or after `close` at the end. Throws kNotAnArchive, kTooNew,
  /// kDamaged or kTruncated.
  [[nodiscard]] std::optional<Shard> next();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// Takes the shards back in order, checks what others decoded, and decodes the rest itself.
class Assembler {
 public:
  /// It leaves out the first `done` bytes of the original. Throws kInvalidOption.
  explicit Assembler(Options options, std::uint64_t done = 0);
  ~Assembler();
  Assembler(Assembler&& other) noexcept;
  Assembler& operator=(Assembler&& other) noexcept;

  /// The shard's checked bytes. `decoded` is what its archive decoded to, if it has one.
  [[nodiscard]] std::string add(std::string_view blocks, std::optional<std::string> decoded);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace abi3
}  // namespace driftzip
