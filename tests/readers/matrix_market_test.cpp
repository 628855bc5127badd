#include "tests/readers/reader_checks.hpp"

namespace siadmm::io::testing {
namespace {

using Counts = std::vector<std::size_t>;

std::string market(const std::string& kind, const std::string& body) {
  return "%%MatrixMarket matrix " + kind + "\n%\n" + body;
}

TEST(SparseMatrix, SortsItsEntriesAndSumsRepeats) {
  const Matrix m = Matrix::sparse(3, 4, {{2, 3, 1}, {0, 1, 2}, {2, 1, 3}, {2, 3, 4}});
  EXPECT_EQ(m.row_starts, (Counts{0, 1, 1, 3}));
  EXPECT_EQ(m.columns, (Counts{1, 1, 3}));
  EXPECT_EQ(m.values, (Values{2, 3, 5}));
  EXPECT_TRUE(m.has_valid_rows());
  EXPECT_FALSE(Matrix::sparse(1, 2, {0, 2}, {1, 0}, {1, 1}).has_valid_rows());
  EXPECT_FALSE(Matrix::sparse(2, 2, {0, 9, 1}, {0}, {1}).has_valid_rows());
  EXPECT_THROW(Matrix::sparse(2, 2, {{0, 2, 1}}), InvalidInput);
}

TEST(MatrixMarket, ReadsEveryKind) {
  const auto values = [](const char* kind, const char* body) { return parse(market(kind, body)).values; };
  EXPECT_EQ(values("coordinate real general", "2 3 2\n2 3 -1.5E0\r\n\n 1  1\t2\n"),
            (Values{2, 0, 0, 0, 0, -1.5}));
  EXPECT_EQ(values("coordinate integer symmetric", "2 2 2\n1 1 4\n2 1 3"), (Values{4, 3, 3, 0}));
  EXPECT_EQ(values("Coordinate Pattern General", "2 2 1\n1 2\n"), (Values{0, 1, 0, 0}));
  EXPECT_EQ(values("coordinate real skew-symmetric", "2 2 1\n2 1 3\n"), (Values{0, -3, 3, 0}));
  EXPECT_EQ(values("coordinate real general", "1 2 0\n"), (Values{0, 0}));
  EXPECT_EQ(values("array real general", "2 3\n1\n2\n3\n4\n5\n6\n"), (Values{1, 3, 5, 2, 4, 6}));
  EXPECT_EQ(values("array real symmetric", "2 2\n1\n2\n3\n"), (Values{1, 2, 2, 3}));
  EXPECT_EQ(values("array integer skew-symmetric", "2 2\n7\n"), (Values{0, -7, 7, 0}));
}

TEST(MatrixMarket, StaysSparseIfAskedAsLibsvmDoes) {
  const Table table = parse(market("coordinate real general", "100000 100000 3\n2 9 1\n2 9 2\n1 1 5\n"),
                            {.drop = {"1"}, .sparse = true});
  EXPECT_EQ(table.values, Values{3});
  EXPECT_EQ(table.columns, Counts{7});
  EXPECT_EQ(table.row_starts.size(), 100001);
  EXPECT_TRUE(notes(table, "summed"));
  const Table libsvm = parse("5 3:2\n6 1:4\n", {.sparse = true});
  EXPECT_EQ(libsvm.values, (Values{5, 2, 6, 4}));
  EXPECT_EQ(libsvm.columns, (Counts{0, 3, 0, 1}));
  EXPECT_EQ(read_matrix(SIADMM_SOURCE_DIR "/examples/houses.csv").matrix.rows, 200);
}

TEST(MatrixMarket, NamesTheLineOfEachFault) {
  const auto general = [](const char* body) { return market("coordinate real general", body); };
  EXPECT_TRUE(refuses(market("coordinate complex general", "1 1 0\n"), {"line 1", "complex"}));
  EXPECT_TRUE(refuses(general("2 2\n"), {"line 3", "rows, columns and entries"}));
  EXPECT_TRUE(refuses(general("2 2 1\n0 1 1\n"), {"line 4", "row from 1 to 2"}));
  EXPECT_TRUE(refuses(general("2 2 1\n1 3 1\n"), {"line 4", "column from 1 to 2"}));
  EXPECT_TRUE(refuses(general("2 2 1\n1 1 nan\n"), {"line 4", "not a finite number"}));
  EXPECT_TRUE(refuses(general("2 2 1\n1 1 1 0\n"), {"line 4", "left over"}));
  EXPECT_TRUE(refuses(general("2 2 2\n1 1 1\n"), {"1 of the 2 entries"}));
  EXPECT_TRUE(refuses(general("2 2 1\n1 1 1\n2 2 1\n"), {"line 5", "more than the 1"}));
  EXPECT_TRUE(refuses(market("coordinate real symmetric", "2 2 2\n2 1 1\n1 2 1\n"), {"line 5", "triangle"}));
  EXPECT_TRUE(refuses(general("99999999999 9 1\n1 1 1\n"), {"line 3", "limit"}, {.sparse = true}));
  EXPECT_TRUE(refuses(general("9 9 99999999999999\n1 1 1\n"), {"line 3", "cut short"}));
  EXPECT_TRUE(refuses(market("array real general", "10000 10000\n1\n"), {"line 3", "cut short"}));
}

}  // namespace
}  // namespace siadmm::io::testing
