// What each stage of compression adds, by switching them on one after another.
#include <fmt/core.h>

#include <cstdio>

#include "commands.hpp"
#include "driftzip/driftzip.hpp"
#include "format/frame.hpp"
#include "text/transform.hpp"
#include "texts.hpp"

namespace driftzip::lab {

void stages(const Arguments& arguments) {
  Options overlapping = arguments.options;
  overlapping.mix = false;
  overlapping.lanes = 1;
  Options plain = overlapping;
  plain.level = 2;  // The default beam, and no overlap.
  fmt::print("file,bytes,model_and_margin,with_transforms,with_overlap,with_mixing_and_lanes\n");
  for (const std::string& path : arguments.paths) {
    for (const Text& text :
         read_texts(path, std::min<std::size_t>(arguments.most_bytes, kMaxBlockBytes))) {
      const ModelText parts = to_model_text(text.bytes, true);
      const bool transformed = parts.text != text.bytes && parts.literals.empty();
      const std::string& read = transformed ? parts.text : text.bytes;
      const std::size_t side = transformed ? parts.side.finish().size() + 1 : 0;
      const std::size_t alone = compress(text.bytes, plain).size();
      fmt::print("{},{},{},{},{},{}\n", text.name, text.bytes.size(), alone,
                 transformed ? compress(read, plain).size() + side : alone,
                 compress(read, overlapping).size() + side,
                 compress(text.bytes, arguments.options).size());
      std::fflush(stdout);
    }
  }
}

}  // namespace driftzip::lab
