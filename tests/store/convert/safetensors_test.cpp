#include "store/convert/safetensors.hpp"

#include <gtest/gtest.h>

#include "support/product.hpp"

namespace driftzip::test {
namespace {

TEST(Safetensors, ReadsTensorsAndRefusesOnesOutOfBounds) {
  const auto file = [](const std::string& entry) {
    const std::string header = R"({"__metadata__":{},"t":{"dtype":"F32",)" + entry + "}}";
    return static_cast<char>(header.size()) + std::string(7, '\0') + header + "12345678";
  };
  const std::string good = file(R"("shape":[2,1],"data_offsets":[0,8])");
  EXPECT_EQ(read_safetensors(good).at("t").bytes, "12345678");
  for (const std::string& bad :
       {good.substr(0, good.size() - 1), good.substr(0, 20),
        file(R"("shape":[3],"data_offsets":[0,8])"), file(R"("shape":[-2],"data_offsets":[0,8])"),
        file(R"("shape":[2])"), file(R"("shape":[4611686018427387906],"data_offsets":[0,8])")}) {
    EXPECT_EQ(error_of([&] { read_safetensors(bad); }), ErrorCode::kEngine);
  }
}

}  // namespace
}  // namespace driftzip::test
