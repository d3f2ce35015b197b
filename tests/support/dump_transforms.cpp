// Shows what the transforms make of some blocks, for the reference decoder's tests. They are
// version 2's, or version 3's with the argument "3".
// Each line of input is a block in hexadecimal. Each line of output is JSON: a list of its
// candidates, with their text, side stream and literals in hexadecimal.
#include <iostream>
#include <string>

#include "hex.hpp"
#include "text/transform.hpp"

namespace {

std::string quoted_hex(const std::string& bytes) { return '"' + driftzip::to_hex(bytes) + '"'; }

}  // namespace

int main(int argc, char** argv) {
  using driftzip::Transforms;
  const Transforms version =
      argc > 1 && std::string_view(argv[1]) == "3" ? Transforms::kVersion3 : Transforms::kVersion2;
  for (std::string line; std::getline(std::cin, line);) {
    const char* separator = "[";
    for (driftzip::ModelText& parts :
         driftzip::model_text_candidates(driftzip::from_hex(line), true, version)) {
      parts.drop_bytes({});
      std::cout << separator << '[' << quoted_hex(parts.text) << ','
                << quoted_hex(parts.side.finish()) << ',' << quoted_hex(parts.literals) << ']';
      separator = ",";
    }
    std::cout << "]\n";
  }
}
