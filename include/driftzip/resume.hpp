// A long job that a later run can take up where it stopped, as with --resume.
//
// The output grows in a partial file. Its header is text, so it never passes for an archive, and
// holds hashes of the source and the options. Nothing records how far a run came: the next one
// compares archive and original block by block, which needs no model, and keeps the whole groups.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "driftzip/driftzip.hpp"
#include "driftzip/sharding.hpp"
#include "driftzip/source.hpp"

namespace driftzip {
inline namespace abi3 {  // See version.h.

inline constexpr std::string_view kPartialSuffix = ".partial";

/// The output's name and kPartialSuffix, shortened if the file system would refuse that.
[[nodiscard]] std::string partial_name(const std::string& output_name);

/// Make one, call `run`, `copy_to` the real output, put that on disk, and `discard`.
class Resumption {
 public:
  /// What earlier runs finished.
  struct Kept {
    std::uint64_t original_bytes = 0;
    std::uint64_t archive_bytes = 0;  ///< 0 if the source is an archive in base64.
    bool whole = false;               ///< Nothing is left to code.
  };
  enum class Form { kAsItIs, kBase64 };

  /// Opens or makes the partial file of `output_name`. The context must outlive this object. Throws
  /// kIo if the file is of another source or other options, or if another run has it open.
  Resumption(Context& context, Stream::Direction direction, ByteSource source,
             const std::string& output_name);
  /// Deletes the partial file if it holds no output.
  ~Resumption();
  Resumption(Resumption&& other) noexcept;
  Resumption& operator=(Resumption&& other) noexcept;

  [[nodiscard]] Kept kept() const;
  [[nodiscard]] const std::string& file_name() const;
  /// The bytes of output in the partial file.
  [[nodiscard]] std::uint64_t size() const;

  /// Codes the rest of the source into the partial file. That holds an archive in binary, so to
  /// compress to text, leave Options::base64 off and give Form::kBase64 to `copy_to`. Throws
  /// kInvalidOption if output has been added already; to try again, make a new Resumption.
  void run();

  /// For a caller that codes the rest itself: adds output that follows what is in the file.
  void append(std::string_view bytes);
  /// For such a caller that compresses in shards: a joiner that goes on with the kept frame.
  [[nodiscard]] Joiner joiner() const;

  /// After compressing: compares the source, as it is now, with the archive.
  [[nodiscard]] FileChange change_of_source() const;
  /// Gives all the output.
  void copy_to(const Stream::Sink& sink, Form form = Form::kAsItIs) const;
  /// Empties the partial file, so that it is deleted with this object.
  void discard();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace abi3
}  // namespace driftzip
