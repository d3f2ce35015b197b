#include "cli/verify.hpp"

#include "cli/input.hpp"
#include "format/checksum.hpp"

namespace driftzip::cli {

Options in_another_setup(Options options) {
  // driftzip's own kernels barely drift from each other. Naming one brings in the engine's.
  std::optional<bool>& flash = options.setup.flash_attention;
  flash = !flash.value_or(false);
  options.setup.batch = 0;
  options.max_output = Options{}.max_output;
  return options;
}

void verify_archive(Context& context, const std::string& archive_name,
                    const std::string& source_name, Console& console) {
  Checksum64 decoded;
  Checksum64 original;
  try {
    Input archive(archive_name, false);
    console.begin("verifying " + archive_name, archive.size());
    Stream stream(context, Stream::Direction::kDecompress,
                  [&](std::string_view bytes) { decoded.add(bytes); });
    archive.for_each_piece([&](std::string_view piece) { stream.write(piece); });
    stream.finish();
  } catch (const Error& error) {
    throw Error(error.code(), "kept, because " + archive_name +
                                  " does not decode in another setup; compress it again with -f "
                                  "and the race coder or a larger --margin (" +
                                  error.what() + ")");
  }
  Input(source_name, false).for_each_piece([&](std::string_view piece) { original.add(piece); });
  if (decoded.value() != original.value()) {
    throw Error(ErrorCode::kIo, "has changed meanwhile, so it was kept; run again with -f");
  }
  console.detail(archive_name, "verified in another setup");
}

}  // namespace driftzip::cli
