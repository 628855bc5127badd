#include "io/read/unpack.hpp"

#include "siadmm/table.hpp"
#include "tests/support/checks.hpp"

namespace siadmm::test {
namespace {

/// "1 1:2\n-1 2:3\n", as Python's gzip, bz2 and lzma pack it.
const std::array kPacked{
    std::string("\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\x03\x33\x54\x30\xb4\x32\xe2\xd2\x35\x54\x30\xb2\x32\xe6"
                "\x02\x00\x73\xa4\x75\x0d\x0d\x00\x00\x00",
                33),
    std::string(
        "\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xb6\xc3\x9e\xae\x00\x00\x02\xd8\x00\x00\x10\x40\x02\x38\x10"
        "\x20\x00\x21\xa6\x8d\xa4\x21\x80\x80\xb9\x05\x6e\x5f\x17\x72\x45\x38\x50\x90\xb6\xc3\x9e\xae",
        48),
    std::string(
        "\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x16\x00\x00\x00\x74\x2f\xe5\xa3\x01"
        "\x00\x0c\x31\x20\x31\x3a\x32\x0a\x2d\x31\x20\x32\x3a\x33\x0a\x00\x00\x00\x00\x06\xb7\xc7\xe0\xa4\x5c"
        "\x55\x8d\x00\x01\x25\x0d\x71\x19\xc4\xb6\x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a",
        72)};

TEST(Unpack, EachFormatIsReadWholeAlsoInSeveralStreams) {
  for (const std::string& packed : kPacked) {
    EXPECT_EQ(parse_table(packed, "t").values, (std::vector<double>{1, 2, 0, -1, 0, 3}));
    EXPECT_EQ(parse_table(std::string(packed).append(4, '\0').append(packed), "t").rows, 4);
  }
}

TEST(Unpack, AFileThatIsCutShortOrDamagedIsRefused) {
  for (const std::string& packed : kPacked) {
    for (std::size_t size = 10; size < packed.size(); ++size)
      EXPECT_THAT([&] { parse_table(packed.substr(0, size), "t"); }, is_refused_with("is cut short")) << size;
    std::string damaged = packed;
    damaged[damaged.size() / 2 + 3] ^= 1;
    EXPECT_THAT([&] { parse_table(damaged, "t"); }, is_refused_with("it is packed with"));
    EXPECT_THAT([&] { parse_table(packed + "1 1:2\n-1 2:3\n1 1:2\n-1 2:3\n1", "t"); },
                is_refused_with("is damaged"));
  }
}

TEST(Unpack, TheLimitIsOnWhatIsUnpacked) {
  const TableOptions options;
  for (const std::string& packed : kPacked) {
    EXPECT_EQ(io::read::unpack(packed, 13, {"t", options}).value_or("").size(), 13);
    EXPECT_THAT(
        [&] {
          io::read::unpack(packed, 12, {"t", options});
        },
        is_refused_with("unpacked, it is past the limit"));
  }
}

}  // namespace
}  // namespace siadmm::test
