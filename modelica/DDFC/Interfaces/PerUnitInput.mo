within DDFC.Interfaces;
connector PerUnitInput = input Types.PerUnit "Signal into a replaceable part";
