within DDFC.ForOpenIPSL;
record Bases "What the devices read of an OpenIPSL grid's SysData"
  parameter Real S_b "Base power in VA";
  parameter Real fn "Nominal frequency in Hz";
end Bases;
