// What a run that did not end has left for the next one.
//
// The output grows in a partial file. Its header is text, so it never passes for an archive, and
// holds hashes of the source and the options. Nothing records how far the run came: the next one
// compares archive and original block by block, which needs no model, and keeps the whole groups.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "codec/runtime.hpp"
#include "format/block.hpp"
#include "platform/input.hpp"
#include "platform/partial_file.hpp"

namespace driftzip {

inline constexpr std::string_view kPartialSuffix = ".partial";

std::string partial_name(const std::string& output_name);

/// The whole groups at the start of an archive that hold the start of an original.
struct Agreement {
  std::uint64_t archive_bytes = 0;  ///< Unless the archive is in base64.
  std::uint64_t original_bytes = 0;
  Place place;  ///< Of the next group.
  bool ends_frame = false;
  bool whole = false;  ///< Neither has more.
};

/// Both must be regular files.
Agreement compare(const Input& archive, const Input& original, const Options& options);

class Resumption {
 public:
  /// Throws kIo if the partial file beside `output_name` is of another source or other options.
  Resumption(Runtime& runtime, Stream::Direction direction, const Input& source,
             const std::string& output_name);

  /// What is done already.
  [[nodiscard]] const Agreement& kept() const { return kept_; }
  [[nodiscard]] const PartialFile& file() const { return file_; }

  /// Takes output as it follows what is kept. An archive must not be in base64.
  void append(std::string_view bytes) { file_.append(bytes); }
  /// After compressing: compares the source as it is now with the archive.
  [[nodiscard]] FileChange change_of(const Input& source) const;
  /// Gives all the output.
  void copy_to(const Stream::Sink& sink) const;
  /// Call when the output is on disk. The partial file is deleted with this object.
  void discard() { file_.truncate(0); }

 private:
  Resumption(const Options& options, bool compressing, const Input& source, std::string name,
             const std::string& header);

  PartialFile file_;
  Agreement kept_;
};

}  // namespace driftzip
