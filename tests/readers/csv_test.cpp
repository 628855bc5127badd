#include <string>

#include "tests/readers/reader_checks.hpp"

namespace siadmm::io::testing {
namespace {

using namespace std::string_view_literals;

TEST(Csv, ReadsTheSameTableHoweverItWasSaved) {
  for (const std::string_view file : {
           "x,y\n1.5,2\n-3,4000\n"sv,
           "x,y\r1.5,2\r-3,4000"sv,
           "\xEF\xBB\xBFx,y\r\n1.5,2\r\n-3,4000\r\n\x1A"sv,
           "x;y\n1,5;2\n-3;4.000\n"sv,
           "x\ty\n1,5\t2\n-3\t4 000\n"sv,
           "x|y\n1.5|2\n-3|4'000\n"sv,
           "x y\n1,5 2\n-3 4000\n"sv,
           "x, y\n1.5, 2\n-3, 4e3\n"sv,
           "x,y\t\n1.5,2\t\n-3,4000\t\n"sv,
           "  x   y\n  1.5\t+2\n -3.  4E+03  \n"sv,
           "\"x\",\"y\"\n\"1,5\",\"2\"\n\"-3\",\"4000\"\n"sv,
           "x,y\n1.5,2\n-3,\"4,000\"\n"sv,
           "x,y\n\u00A01.5\u00A0,2\n\u22123,4\u202F000\n"sv,
           "sep=;\nx;y\n1,5;2\n-3;4000\n"sv,
           "x,y,\n1.5,2,\n-3,4000,\n"sv,
           "x,y\n1.5,2,\n-3,4000,\n"sv,
           "\n\nx,y\n\n1.5,2\n,\n  \n-3,4000\n,,,\n"sv,
           "Year,2020,final\n\nx;y\n1,5;2\n-3;4000\n"sv,
           "Sales 2020,\n,\nx,y\n1.5,2\n-3,4000\n"sv,
           "Sales, by region\nx,y\n1.5,2\n-3,4000\n"sv,
           "2020\nx,y\n1.5,2\n-3,4000\n"sv,
           "# made by \"numpy\n# x y\n1.5e+00 2.0e+00\n-3.0e+00 4.0e+03\n# done\n"sv,
           "#x,y\n1.5,2\n#later\n-3,4000\n"sv,
           ",x,y\n0,1.5,2\n1,-3,4000\n"sv,
           "Unnamed: 0,x,y\n0,1.5,2\n1,-3,4000\n"sv,
           "\"\",\"x\",\"y\"\n\"Mazda RX4\",1.5,2\n\"Fiat 128\",-3,4000\n"sv,
           "\"x\" \"y\"\n\"7\" 1.5 2\n\"9\" -3 4000\n"sv,
           "x\ty\n1\t1.5\t2\n2\t-3\t4000\n"sv,
       }) {
    SCOPED_TRACE(file);
    const Table table = parse(file);
    EXPECT_EQ(table.names, (Names{"x", "y"}));
    EXPECT_EQ(table.values, (Values{1.5, 2, -3, 4000}));
  }
}

TEST(Csv, NotesWhatItLeavesOutOrAssumes) {
  EXPECT_EQ(parse("x,y\n1.5,2\n").notes, Names{});
  EXPECT_TRUE(notes(parse("Sales\nx,y\n1,2\n"), "line 1 as a title"));
  EXPECT_TRUE(notes(parse(",x\n0,2\n1,3\n"), "row names"));
  EXPECT_TRUE(notes(parse("x,y\n1,2\n,\n3,4\n"), "line 3"));
  EXPECT_TRUE(notes(parse("x\n1\n\n3\n"), "line 3"));
  EXPECT_TRUE(notes(parse("x;y\n0,5;1.234\n"), "as 1234"));
  EXPECT_TRUE(notes(parse("about 5\n6\n7\n"), "as the column's name"));
  EXPECT_TRUE(notes(parse("400,410\n5,6\n", dropping({}, "2")), "--header yes"));
}

TEST(Csv, DecodesNames) {
  const Table latin = parse(
      "Gr\xF6\xDF"
      "e,\x80\n1,2\n");
  EXPECT_EQ(latin.names, (Names{"Größe", "€"}));
  EXPECT_TRUE(notes(latin, "Latin-1"));
  EXPECT_EQ(parse("\"a,\"\"b\"\"\",\"two\nlines\",5\" disk\n1,2,3\n").names,
            (Names{"a,\"b\"", "two lines", "5\" disk"}));
  EXPECT_EQ(parse("# of rooms,Na,\n1,2,3\n").names, (Names{"# of rooms", "Na", "column3"}));
  EXPECT_EQ(parse("x,x,x\n1,2,3\n").names, (Names{"x", "x.2", "x.3"}));
}

TEST(Csv, ReadsVectorsAndSmallMatrices) {
  EXPECT_EQ(parse("0\n0.5\n1.5\n").values, (Values{0, 0.5, 1.5}));
  EXPECT_EQ(parse("my values\n1\n2\n").names, Names{"my values"});
  EXPECT_EQ(parse("0,1,2\n").values, (Values{0, 1, 2}));
  EXPECT_EQ(parse("1 2 3\n4 5 6\n").rows, 2U);
  EXPECT_EQ(parse("0,1\n1,0\n").values, (Values{0, 1, 1, 0}));
  EXPECT_EQ(parse("My small matrix\n1 2\n3 4\n").values, (Values{1, 2, 3, 4}));
  EXPECT_EQ(parse("7").values, Values{7});
}

TEST(Csv, TellsOneColumnOfDecimalCommasFromTwoColumns) {
  const TableOptions comma = with(&TableOptions::decimal, "comma");
  EXPECT_EQ(parse("y\n1,5\n2\n2,25\n").values, (Values{1.5, 2, 2.25}));
  EXPECT_EQ(parse("1,5\n2,25\n", comma).values, (Values{1.5, 2.25}));
  EXPECT_EQ(parse("x,y\n1,5\n2,25\n").values, (Values{1, 5, 2, 25}));
  EXPECT_TRUE(notes(parse("1,5\n2,25\n"), "--decimal comma"));
  EXPECT_TRUE(refuses("1,5\n2,05\n", {"line 2", "--decimal comma", "--delimiter comma"}));
  EXPECT_TRUE(refuses("1,5\n2,5\n3\n4,5\n5,5\n", {"line 3", "--decimal comma"}));
}

TEST(Csv, AsksWhenAMarkMayGroupThousands) {
  EXPECT_TRUE(refuses("x;y\n1.234;5\n", {"line 2, column 1", "--decimal point", "--decimal comma"}));
  EXPECT_TRUE(refuses("x,y\n5,\"1,234\"\n", {"line 2, column 2", "1234", "1.234"}));
  EXPECT_EQ(parse("x;y\n1.234;5\n", with(&TableOptions::decimal, "comma")).values, (Values{1234, 5}));
  EXPECT_EQ(parse("x;y\n1,234;0,5\n").values, (Values{1.234, 0.5}));
  EXPECT_EQ(parse("x,y\n1.234,5\n").values, (Values{1.234, 5}));
  EXPECT_TRUE(refuses("x;y\n1,5;2\n3;2.5\n", {"line 3, column 2", "line 2", "one mark"}));
  EXPECT_TRUE(refuses("x;y\n1,5;2\n", {"--decimal comma"}, with(&TableOptions::decimal, "point")));
}

TEST(Csv, AsksWhenTheFirstRowMayBeNames) {
  for (const char* file :
       {"0,1,2\n5,3,8\n", "2019,2020,2021\n5,3,8\n", "1,2,3\n.5,.3,.8\n", "y,1,2\n5,3,8\n"}) {
    EXPECT_TRUE(refuses(file, {"line 1", "--header yes", "--header no"}));
    EXPECT_EQ(parse(file, with(&TableOptions::header, "yes")).rows, 1U);
  }
  EXPECT_EQ(parse("0,1,2\n5,3,8\n", with(&TableOptions::header, "no")).rows, 2U);
  EXPECT_EQ(parse("y,1,2\n5,3,8\n", dropping({}, "Y")).rows, 1U);
  EXPECT_EQ(parse("id,10,20\nBob,3,8\n", dropping({"id"})).values, (Values{3, 8}));
  EXPECT_EQ(parse(",0,1\n0,3,8\n").values, (Values{3, 8}));
  EXPECT_EQ(parse("\"10\",\"20\"\n3,8\n").values, (Values{3, 8}));
}

TEST(Csv, RefusesMissingValuesEvenInTheFirstRow) {
  for (const std::string missing : {"", "NA", "nan", "-inf", "#N/A", "?", "NULL"}) {
    EXPECT_TRUE(
        refuses("x,y\n1,2\n3," + missing + "\n5,6\n", {"line 3, column 2 (\"y\")", "missing", "--drop 2"}));
    EXPECT_TRUE(refuses(missing + ",2\n3,4\n5,6\n", {"line 1, column 1", "missing"}));
    EXPECT_TRUE(refuses("7," + missing + "\n3,4\n5,6\n", {"line 1, column 2", "missing"}));
  }
  EXPECT_TRUE(refuses("NA,NA\n3,4\n", {"line 1, column 1"}));
  EXPECT_TRUE(refuses("NA\n3\n4\n", {"line 1, column 1"}));
  EXPECT_TRUE(refuses("x\n3\n\"\"\n4\n", {"line 3", "missing"}));
  EXPECT_TRUE(refuses("Al,,\nBo,1,2\nCy,3,4\n", {"line 1, column 2"}, dropping({"1"})));
}

TEST(Csv, RefusesTextAmongNumbers) {
  for (const std::string text : {"abc", "1e999", "5%", "1.2.3", "12 34", "+-1", "0x10", "1e", "2020-01-02"}) {
    EXPECT_TRUE(
        refuses("x,y\n1," + text + "\n3,4\n5,6\n", {"line 2, column 2", text, "not a finite number"}));
  }
  EXPECT_TRUE(refuses("id,y\n\"two\nlines\",1\nb,oops\nc,3\nd,4\n", {"line 4, column 2"}, dropping({"id"})));
  EXPECT_TRUE(refuses("id,y\nAl,1\n", {"line 2, column 1", "--drop 1"}));
  EXPECT_TRUE(refuses("id,y\nAl,1\n", {"drop = 1"}, with(&TableOptions::option_prefix, "")));
}

TEST(Csv, DoesNotTakeADamagedRowForTheHeader) {
  EXPECT_TRUE(refuses("x,y\n5 kg,7 m\n1,2\n3,4\n", {"line 2, column 1"}));
}

TEST(Csv, AsksWhenAShortHeaderMayBeATitle) {
  const char* file = "My data\n1 5 6\n2 7 8\n";
  EXPECT_TRUE(refuses(file, {"line 1", "title", "--header no", "--header yes"}));
  EXPECT_EQ(parse(file, with(&TableOptions::header, "yes")).values, (Values{5, 6, 7, 8}));
  EXPECT_EQ(parse(file, with(&TableOptions::header, "no")).values, (Values{1, 5, 6, 2, 7, 8}));
}

TEST(Csv, RefusesARowOfSums) {
  EXPECT_TRUE(refuses("id,x\na,1\nb,2\nTotal,3\n", {"line 4", "sums"}, dropping({"id"})));
}

TEST(Csv, RefusesRaggedRows) {
  EXPECT_TRUE(refuses("x,y,z\n1,2,3\n4,5\n", {"line 3, column 3", "2 fields", "line 1 has 3"}));
  EXPECT_TRUE(refuses("x,y\n1,2\n4,5,6\n", {"line 3, column 3"}));
  EXPECT_TRUE(refuses("4,5\n1,2,3\n7,8,9\n", {"line 1, column 3"}));
  EXPECT_TRUE(refuses("x,y\n1,5,2,5\n3,5,4,5\n", {"line 2", "needs quotes"}));
  EXPECT_TRUE(refuses("x,y\n7,5,2\n3,5,4\n", {"line 2", "3 fields"}));
}

TEST(Csv, SelectsColumnsByNameOrNumber) {
  const std::string file = "id,Größe,ΔT,note\nA 1,1,2,\"x; y, z\"\nB 2,3,4,\n";
  const Table table = parse(file, dropping({"ID", "4"}, "δt"));
  EXPECT_EQ(table.names, (Names{"Größe", "ΔT"}));
  EXPECT_EQ(table.values, (Values{1, 2, 3, 4}));
  EXPECT_EQ(table.target, 1U);
  EXPECT_EQ(parse(file, dropping({"1", "4"}, "GRÖSSE")).target, 0U);
  EXPECT_EQ(parse(",a,b\n0,5,6\n", dropping({}, "3")).target, 1U);
  EXPECT_EQ(parse("a,A\n5,6\n", dropping({}, "A")).target, 1U);
  EXPECT_TRUE(refuses("a,b\n1,2\n", {"--target \"c\"", "1 \"a\", 2 \"b\""}, dropping({}, "c")));
  EXPECT_TRUE(refuses("a,b\n1,2\n", {"--drop \"3\""}, dropping({"3"})));
  EXPECT_TRUE(refuses("a,a\n1,2\n", {"columns 1 and 2"}, dropping({}, "a")));
  EXPECT_TRUE(refuses("a,b\n1,2\n", {"also dropped"}, dropping({"1"}, "a")));
  EXPECT_TRUE(refuses("a,b\n1,2\n", {"every column"}, dropping({"a", "b"})));
}

TEST(Csv, RefusesWhatIsNoTable) {
  for (const char* file : {"", "\n\n", "x,y\n", "# only a comment\n"})
    EXPECT_TRUE(refuses(file, {"no row of numbers"}));
  EXPECT_TRUE(refuses("\x1F\x8B\x08", {"gzip"}));
  EXPECT_TRUE(refuses("PK\x03\x04", {".xlsx"}));
  EXPECT_TRUE(refuses("\xFF\xFEx\0y"sv, {"damaged UTF-16LE"}));
  EXPECT_TRUE(refuses("height,weight\n100,200\n3\0,4\n"sv, {"line 3", "zero byte"}));
  EXPECT_TRUE(refuses("1", {"--decimal \"dot\"", "point, comma"}, with(&TableOptions::decimal, "dot")));
}

}  // namespace
}  // namespace siadmm::io::testing
