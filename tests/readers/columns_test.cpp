// Columns that are not plain numbers.
#include "tests/readers/reader_checks.hpp"

namespace siadmm::io::testing {
namespace {

TEST(Columns, TruthValuesAreOneAndZero) {
  EXPECT_EQ(parse("a,b,c,No\nTrue,FALSE,yes,5\nFalse,TRUE,no,6\n").values, (Values{1, 0, 1, 5, 0, 1, 0, 6}));
  EXPECT_EQ(parse("a,b\nyes,no\nno,no\n", {.target = "b"}).values, (Values{1, 0, 0, 0}));
  EXPECT_TRUE(refuses("a,y\nyes,1\n2,2\nno,3\n", {"line 3, column 1", "not like \"yes\""}));
  EXPECT_TRUE(refuses("a,y\nyes,1\nmaybe,2\n", {"line 3", "--categorical a"}));
}

TEST(Columns, LabelsBecomeIndicators) {
  const char* file = "kind,size,y\ny,10,1\nNone,9,2\ny,9,3\n";
  const Table table = parse(file, {.target = "y", .categorical = {"kind", "2"}});
  EXPECT_EQ(table.names, (Names{"kind=None", "kind=y", "size=9", "size=10", "y"}));
  EXPECT_EQ(table.values, (Values{0, 1, 0, 1, 1, 1, 0, 1, 0, 2, 0, 1, 1, 0, 3}));
  EXPECT_EQ(table.target, 4U);
  EXPECT_TRUE(refuses(file, {"line 2, column 1", "--categorical kind"}));
  EXPECT_TRUE(refuses(file, {"is the target"}, {.target = "y", .categorical = {"y"}}));
  EXPECT_TRUE(refuses("a,a=b\nb,1\n", {"\"a=b\""}, {.categorical = {"a"}}));
  const Table sparse = parse("5 1:2 2:7\n6 2:8\n", {.sparse = true, .categorical = {"feature1"}});
  EXPECT_EQ(sparse.names, (Names{"label", "feature1=0", "feature1=2", "feature2"}));
  EXPECT_EQ(sparse.columns, (std::vector<std::size_t>{0, 2, 3, 0, 1, 3}));
}

TEST(Columns, WeightsAndGroupsLeaveTheTable) {
  const Table table = parse("id,w,x\nb,2,5\na,0,6\nb,1,7\n", {.weights = "w", .fold_groups = "id"});
  EXPECT_EQ(table.values, (Values{5, 6, 7}));
  EXPECT_EQ(table.weights, (Values{2, 0, 1}));
  EXPECT_EQ(table.groups, (std::vector<std::uint64_t>{1, 0, 1}));
  EXPECT_TRUE(refuses("w,x\n1,5\n-1,6\n", {"row 2, column 1", "negative"}, {.weights = "w"}));
}

TEST(Columns, IncompleteRowsAreDroppedOnlyIfAsked) {
  const char* file = "k,x,note\na,1,\nb,NA,\n,3,z\nc,4,\n";
  TableOptions options{.drop = {"note"}, .categorical = {"k"}};
  EXPECT_TRUE(refuses(file, {"line 3, column 2", "--missing drop-rows"}, options));
  options.missing = "drop-rows";
  const Table table = parse(file, options);
  EXPECT_EQ(table.names, (Names{"k=a", "k=c", "x"}));
  EXPECT_TRUE(notes(table, "dropped 2 rows of 4"));
  EXPECT_TRUE(refuses("x,y\n1,2\n3,oops\n", {"line 3"}, {.missing = "drop-rows"}));
  EXPECT_TRUE(refuses("x,y\n1,\n,2\n", {"every row"}, {.missing = "drop-rows"}));
}

TEST(Columns, ARowOfUnitsIsSkippedAndTheHeaderKept) {
  for (const std::string units : {"-,-,$", ",,$", "m2,years,EUR", "[ft],(d),", "furlongs,-,-", "kg,,"}) {
    for (const char* target : {"", "price", "3"}) {
      SCOPED_TRACE(units + " " + target);
      const Table table = parse("area,age,price\n" + units + "\n1.5,2,3\n4,5,6\n", {.target = target});
      EXPECT_EQ(table.names, (Names{"area", "age", "price"}));
      EXPECT_EQ(table.rows, 2U);
      EXPECT_TRUE(notes(table, "line 2 as a row of units"));
    }
  }
  EXPECT_EQ(parse("Run,A\nt,v\n1.5,2\n3,4\n").names, (Names{"t", "v"}));
  EXPECT_TRUE(refuses("x,y\n-,-\n1,2\n3,4\n", {"line 2, column 1", "missing"}));
  EXPECT_TRUE(refuses("x,y\nabc,def\n1,2\n3,4\n", {"line 2, column 1"}, {.target = "y"}));
}

TEST(Columns, OneCurrencySignThroughoutIsRead) {
  const Table table = parse("a,b\n$383,-£2.5\n\"$1,200.5\",£-3\n");
  EXPECT_EQ(table.values, (Values{383, -2.5, 1200.5, -3}));
  EXPECT_TRUE(notes(table, "without its $ sign"));
  EXPECT_EQ(parse("a;b\n1,5 €;2\n3 €;4\n").values, (Values{1.5, 2, 3, 4}));
  EXPECT_TRUE(refuses("a,b\n$1,2\n€3,4\n", {"line 3, column 1", "not like \"$1\""}));
  EXPECT_TRUE(refuses("a,b\n1,2\n$3,4\n", {"line 3, column 1"}));
  EXPECT_TRUE(refuses("a,b\n\"$1,200\",2\n", {"--decimal point"}));
}

TEST(Columns, AnEmptyOneIsLeftOut) {
  const Table table = parse("a,b,y,c\n1,,2,NA\n3,,4,\n", {.target = "y"});
  EXPECT_EQ(table.names, (Names{"a", "y"}));
  EXPECT_EQ(table.target, 1U);
  EXPECT_TRUE(notes(table, "column 2 (\"b\"): it is empty"));
  EXPECT_TRUE(refuses("a,y,c\n1,,2\n", {"line 2, column 2", "missing"}, {.target = "y"}));
  EXPECT_TRUE(refuses("1,,2\n3,,4\n", {"line 1, column 2", "missing"}));
}

}  // namespace
}  // namespace siadmm::io::testing
