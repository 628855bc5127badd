#include <string>

#include "tests/readers/reader_checks.hpp"

namespace siadmm::io::testing {
namespace {

using namespace std::string_view_literals;

TEST(Libsvm, FillsAbsentValuesAndIgnoresQidAndComments) {
  const Table table = parse("# made up\n7\n+1 qid:3 3:0.5\t1:-2 # 9:9\r\n\n-1 2:1e3 \n");
  EXPECT_EQ(table.names, (Names{"label", "feature1", "feature2", "feature3"}));
  EXPECT_EQ(table.values, (Values{7, 0, 0, 0, 1, -2, 0, 0.5, -1, 0, 1000, 0}));
  EXPECT_EQ(table.target, 0U);
  EXPECT_TRUE(notes(table, "index base 1"));
}

TEST(Libsvm, ChoosesTheIndexBase) {
  EXPECT_TRUE(notes(parse("5 1:2\n6 0:3\n"), "index base 0"));
  EXPECT_EQ(parse("5 1:2\n", with(&TableOptions::index_base, "0")).values, (Values{5, 0, 2}));
  EXPECT_TRUE(
      refuses("5 0:2\n", {"line 1, field 2", "--index-base 0"}, with(&TableOptions::index_base, "1")));
}

TEST(Libsvm, SelectsColumns) {
  const Table table = parse("5 1:2 2:3 3:4\n", dropping({"label", "3"}, "Feature3"));
  EXPECT_EQ(table.values, (Values{2, 4}));
  EXPECT_EQ(table.target, 1U);
}

TEST(Libsvm, IsNotConfusedWithTimesOfDay) {
  EXPECT_EQ(parse("2020-01-02 12:30,5\n2020-01-03 12:30,6\n", dropping({"1"})).values, (Values{5, 6}));
}

TEST(Libsvm, RefusesBrokenLines) {
  EXPECT_TRUE(refuses("1 1:2\n1 1:2 3\n", {"line 2, field 3", "index:value"}));
  EXPECT_TRUE(refuses("1 1:2 -1:2\n", {"field 3", "index:value"}));
  EXPECT_TRUE(refuses("1 1:nan\n", {"field 2", "no finite number"}));
  EXPECT_TRUE(refuses("1 1:2 2:\n", {"field 3", "no finite number"}));
  EXPECT_TRUE(refuses("1 2:2 1:0 2:3\n", {"index 2 occurs twice"}));
  EXPECT_TRUE(refuses("1,2 1:2\n", {"not a label"}));
  EXPECT_TRUE(refuses("1:2 2:3\n", {"not a label"}));
}

TEST(Libsvm, RefusesHugeTablesBeforeAllocating) {
  EXPECT_TRUE(refuses("1 2147483648:1\n", {"line 1", "limit of 67108864 columns"}));
  EXPECT_TRUE(refuses("1 99999999999999999999999:1\n", {"limit of 67108864 columns"}));
  std::string file;
  for (int row = 0; row < 100000; ++row) file += "1 1000000:1\n";
  EXPECT_TRUE(refuses(file, {"limit of 268435456 cells"}));
}

TEST(Npy, ReadsVectorsOfHalvesAndBooleans) {
  const Table halves = parse(npy_file("'>f2'", "(4,)", "\x3C\x00\xC1\x00\x00\x01\x7B\xFF"sv));
  EXPECT_EQ(halves.values, (Values{1, -2.5, 0x1p-24, 65504}));
  EXPECT_EQ(halves.names, Names{"column1"});
  EXPECT_EQ(parse(npy_file("'|b1'", "(1L, 2L)", "\1\0"sv)).values, (Values{1, 0}));
  EXPECT_EQ(parse(npy_file("'|u1'", "()", "\xFF")).values, Values{255});
}

TEST(Npy, RefusesNanUnlessItsColumnIsDropped) {
  const std::string file = npy_file("'>f4'", "(1, 2)", "\x3F\x80\0\0\x7F\xC0\0\0"sv);
  EXPECT_TRUE(refuses(file, {"row 1, column 2", "--drop 2"}));
  EXPECT_EQ(parse(file, dropping({"2"})).values, Values{1});
}

TEST(Npy, RefusesEveryTruncation) {
  const std::string file = npy_file("'<i2'", "(2, 2)", "12345678");
  for (std::size_t size = 6; size < file.size(); ++size)
    EXPECT_TRUE(refuses(file.substr(0, size), {"cut short"}));
  EXPECT_TRUE(refuses(file + file, {"one array a file"}));
}

TEST(Npy, RefusesWhatIsNoMatrixOfNumbers) {
  for (const char* type : {"'<c16'", "'|O'", "'<U4'", "'<f16'", "'<i3'", "'<M8[s]'"}) {
    EXPECT_TRUE(refuses(npy_file(type, "(1,)", "12345678"), {"astype(float)"}));
  }
  EXPECT_TRUE(refuses(npy_file("[('x', '<f8')]", "(1,)", "12345678"), {"named fields"}));
  EXPECT_TRUE(refuses(npy_file("'|i1'", "(1, 1, 1)", "1"), {"more than 2 dimensions"}));
  EXPECT_TRUE(refuses(npy_file("'|i1'", "(0, 3)", ""), {"no row"}));
  EXPECT_TRUE(refuses(npy_file("'|i1'", "(-1,)", ""), {"damaged"}));
  EXPECT_TRUE(refuses(npy_file("'<f8'", "(2305843009213693952, 8)", ""), {"limit"}));
  EXPECT_TRUE(refuses(npy_file("'|i1'", "(1,)", "1", false, 4), {"version 4"}));
  EXPECT_TRUE(refuses("1,2\n", {"not a .npy file"}, with(&TableOptions::format, "npy")));
}

}  // namespace
}  // namespace siadmm::io::testing
