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
  Options plain = arguments.options;
  plain.mix = false;
  fmt::print("file,bytes,model_and_margin,with_transforms,with_mixing\n");
  for (const std::string& path : arguments.paths) {
    for (const Text& text :
         read_texts(path, std::min<std::size_t>(arguments.most_bytes, kMaxBlockBytes))) {
      const ModelText parts = to_model_text(text.bytes, true, Transforms::kVersion2);
      const bool transformed = parts.text != text.bytes && parts.literals.empty();
      const std::size_t alone = compress(text.bytes, plain).size();
      fmt::print(
          "{},{},{},{},{}\n", text.name, text.bytes.size(), alone,
          transformed ? compress(parts.text, plain).size() + parts.side.finish().size() : alone,
          compress(text.bytes, arguments.options).size());
      std::fflush(stdout);
    }
  }
}

}  // namespace driftzip::lab
